"""Argument checks. Each names the argument, the value and what is allowed."""

import difflib
import math
import numbers
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray

Seed = int | np.random.Generator | None

MAX_RESULT_BYTES = 2 * 10**9


def number(
    name: str,
    value: object,
    *,
    above: float | None = None,
    at_least: float | None = None,
    at_most: float | None = None,
) -> float:
    """Return `value` as a finite float within the given bounds."""
    x = _as_float(value)
    if not (
        math.isfinite(x)
        and (above is None or x > above)
        and (at_least is None or x >= at_least)
        and (at_most is None or x <= at_most)
    ):
        raise _refusal(name, value, "a finite number", above, at_least, at_most)
    return x


def whole(name: str, value: object, *, at_least: int = 0, at_most: int | None = None) -> int:
    """Return `value` as an int within the given bounds. 20.0 passes and 20.5 does not."""
    if _as_float(value).is_integer():
        n = int(value)  # type: ignore[call-overload]
        if n >= at_least and (at_most is None or n <= at_most):
            return n
    raise _refusal(name, value, "a whole number", None, at_least, at_most)


def time_grid(name: str, values: ArrayLike) -> NDArray[np.float64]:
    """Return `values` as a one-dimensional array of finite, non-negative, sorted times."""
    try:
        times = np.atleast_1d(np.asarray(values, dtype=float))
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a list of numbers; got {values!r}") from None
    if times.ndim != 1 or times.size == 0:
        raise ValueError(f"{name} must be a flat, non-empty list; got shape {times.shape}")
    bad = ~np.isfinite(times) | (times < 0)
    if bad.any():
        raise ValueError(f"{name} must be finite and at least 0; got {times[bad][0]}")
    drops = np.flatnonzero(np.diff(times) < 0)
    if drops.size:
        earlier, later = times[drops[0] : drops[0] + 2]
        raise ValueError(f"{name} must be sorted in rising order; got {later:g} after {earlier:g}")
    return times


def generator(seed: Seed) -> np.random.Generator:
    """Return the generator for `seed`: an int, a Generator, or None for a fresh stream."""
    if seed is None or isinstance(seed, np.random.Generator):
        return np.random.default_rng(seed)
    return np.random.default_rng(whole("seed", seed))


def result_fits(entries: int) -> None:
    """Refuse a result of more 8-byte entries than the size limit allows."""
    if 8 * entries > MAX_RESULT_BYTES:
        raise ValueError(
            f"the result would take {8 * entries / 1e9:,.1f} GB, over the limit of 2 GB; "
            "ask for fewer runs or times, or work in batches"
        )


def unknown(kind: str, name: str, known: Iterable[str]) -> ValueError:
    """The error for a name that is not among `known`, suggesting the nearest."""
    names = list(known)
    folded = {candidate.casefold(): candidate for candidate in names}
    nearest = difflib.get_close_matches(name.casefold(), folded, n=1, cutoff=0.3)
    hint = f": did you mean {folded[nearest[0]]!r}?" if nearest else ""
    return ValueError(f"unknown {kind} {name!r}{hint} (known: {', '.join(names)})")


def _as_float(value: object) -> float:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        return math.nan
    try:
        return float(value)
    except OverflowError:
        return math.inf


def _refusal(
    name: str,
    value: object,
    kind: str,
    above: float | None,
    at_least: float | None,
    at_most: float | None,
) -> ValueError:
    limits = {"above": above, "at least": at_least, "at most": at_most}
    bounds = " and ".join(f"{word} {x:,}" for word, x in limits.items() if x is not None)
    shown = value.item() if isinstance(value, np.generic) else value
    return ValueError(f"{name} must be {kind}{', ' + bounds if bounds else ''}; got {shown!r}")
