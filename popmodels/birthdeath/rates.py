"""A model's two rate functions: checked, tabulated, and probed at sizes too large to tabulate."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
RateFunction = Callable[[Any], ArrayLike]

MAX_STATES = 10**7
# Past this a float no longer tells one size from the next.
MAX_TABULATED = 2**53
# Up to here, rounding cannot hide a difference of one part in n between the two rates.
_FARTHEST_PROBE = 2**40
_HORIZON = np.ldexp(1.0, np.arange(41, 101))


class TooLarge(ValueError):
    """The question is sound, but its answer needs more states or work than the limits allow."""


def too_many_states(way_round: str) -> TooLarge:
    return TooLarge(f"this needs more than the limit of {MAX_STATES:,} states; {way_round}")


@dataclass(frozen=True)
class Table:
    """The rates at the sizes low, low + 1, ..., high."""

    low: int
    birth: Floats
    death: Floats

    def __len__(self) -> int:
        return len(self.birth)

    @property
    def high(self) -> int:
        return self.low + len(self) - 1

    def closed(self, low: int, high: int) -> "Table":
        """The part from `low` to `high`, without the jumps that would leave it."""
        part = slice(low - self.low, high - self.low + 1)
        birth, death = self.birth[part].copy(), self.death[part].copy()
        birth[-1] = death[0] = 0
        return Table(low, birth, death)


@dataclass(frozen=True)
class Rates:
    """Total rates of birth and death as functions of the size. Births stop at `n_max`."""

    birth_function: RateFunction
    death_function: RateFunction
    n_max: int | None = None

    def birth(self, sizes: Floats) -> Floats:
        if self.n_max is None:
            return _evaluate("birth", self.birth_function, sizes)
        rates = _evaluate("birth", self.birth_function, np.minimum(sizes, self.n_max))
        return np.where(sizes < self.n_max, rates, 0.0)

    def death(self, sizes: Floats) -> Floats:
        return _evaluate("death", self.death_function, sizes)

    def stopped_at_zero(self) -> "Rates":
        """The same rates with no immigration into an empty habitat."""
        return Rates(lambda n: np.where(n > 0, self.birth(n), 0.0), self.death, self.n_max)

    def table(self, low: int, high: int, start: int) -> Table:
        """The rates at those sizes from `low` to `high` that can be reached from `start`.

        Only these must be valid, so that 2 n (1 - n/100) is a fair birth rate.
        """
        low, high = max(low, 0), high if self.n_max is None else min(high, self.n_max)
        if high - low > MAX_STATES:
            raise too_many_states("use smaller sizes, or sample()")
        if high > MAX_TABULATED:
            raise TooLarge(f"sizes near {high:.3g} are over the limit of 2**53 for this method")
        sizes = np.arange(low, high + 1).astype(float)
        birth, death = self.birth(sizes), self.death(sizes)
        ceilings = np.flatnonzero((birth == 0) & (sizes >= start))
        floors = np.flatnonzero((death == 0) & (sizes <= start))
        first = int(floors[-1]) if floors.size else 0
        part = slice(first, ceilings[0] + 1 if ceilings.size else None)
        for name, rates in ("birth", birth[part]), ("death", death[part]):
            if not (rates.min() >= 0 and rates.max() < np.inf):
                bad = np.argmin(np.isfinite(rates) & (rates >= 0))
                raise ValueError(
                    f"{name} must give finite rates of at least 0; "
                    f"got {rates[bad]:g} at size {low + first + bad}"
                )
        return Table(low + first, birth[part], death[part])

    def probe(self, sizes: Floats) -> tuple[Floats, Floats, Floats]:
        """Sizes and rates along rising `sizes`, as far as births go on and rates are valid."""
        sizes = np.unique(np.floor(np.minimum(sizes, self.n_max or np.inf)))
        birth, death = self.birth(sizes), self.death(sizes)
        ends = np.flatnonzero(~((birth > 0) & (death >= 0) & np.isfinite(birth + death)))
        if ends.size == 0:
            return sizes, birth, death
        end = ends[0]
        if birth[end] == np.inf:
            return sizes[:end], birth[:end], death[:end]
        # A ceiling, at or shortly before this size.
        last_death = death[end] if 0 <= death[end] < np.inf else death[max(end - 1, 0)]
        return sizes[: end + 1], np.append(birth[:end], 0.0), np.append(death[:end], last_death)

    def far(self, start: int) -> tuple[Floats, Floats, Floats]:
        """Probe four sizes per doubling, from `start` to beyond any table."""
        doublings = max(np.log2(_FARTHEST_PROBE / max(start, 1)), 4)
        return self.probe(max(start, 1) * 2 ** np.arange(0, doublings, 0.25))

    def outlook(self, start: int) -> tuple[bool, int]:
        """Whether the population may grow for ever, and the size past which that trend holds.

        It can if n (birth/death - 1) stays above 1 (Raabe's test on the series for the odds of
        extinction). A case too close to call counts as growth, which leaves it to the series.
        This is read from probes, so it takes the rates to be smooth between them.
        """
        sizes, birth, death = self.far(start)
        rising = (birth - death > 0.999 * death / sizes) | ((death == 0) & (birth > 0))
        if len(sizes) > 1 and rising[-2] and birth[-1] == 0:
            self._check_ceiling(int(sizes[-2]), int(sizes[-1]))
        turns = np.flatnonzero(rising != rising[-1])
        trend = bool(rising[-1]), int(sizes[turns[-1] + 1]) if turns.size else start
        if birth[-1] <= death[-1]:
            return trend
        # A vast carrying capacity, or a minute excess of births, shows only further out.
        birth, death = self.birth(_HORIZON), self.death(_HORIZON)
        if (falls := death > birth * (1 + 1e-14)).any():
            return False, int(_HORIZON[falls.argmax()])
        return (True, trend[1]) if birth[-1] > death[-1] * (1 + 1e-14) else trend

    def _check_ceiling(self, below: int, above: int) -> None:
        """Raise if what ends the growth between two probes is an invalid rate."""
        while above - below > 1:
            middle = (below + above) // 2
            goes_on = self.probe(np.array([below, middle], float))[1][-1] > 0
            below, above = (middle, above) if goes_on else (below, middle)
        self.table(below, above, below)

    def refuse_explosion(self, start: int) -> None:
        """Raise if the times taken to double shrink geometrically, and so have a finite sum."""
        sizes, birth, death = (values[-9:] for values in self.far(start))
        if len(sizes) < 2 or not (birth > death * (1 + 1e-13)).all():
            return
        doubling = sizes / (birth - death)
        # Net growth like n**1.05 or faster. The borderline n log(n) does not explode.
        if doubling[-1] < doubling[0] * (sizes[0] / sizes[-1]) ** 0.049 and self.outlook(start)[0]:
            raise ValueError(
                "the population explodes: births outgrow deaths so fast that it reaches infinity "
                "in finite time; give n_max, or a birth rate that grows no faster than the size"
            )


def _evaluate(name: str, function: RateFunction, sizes: Floats) -> Floats:
    try:
        with np.errstate(all="ignore"):
            rates = np.asarray(function(sizes.copy()))
            if rates.ndim == 0 and sizes.ndim and rates == function(sizes + 1):
                rates = np.full(sizes.shape, rates)  # A constant, as in `lambda n: 2.0`.
    except (TypeError, ValueError, IndexError) as error:
        raise ValueError(
            f"{name} must take an array of sizes (as floats) and return an array of rates; "
            f"use np.where in place of `if`. It raised {type(error).__name__}: {error}"
        ) from error
    if rates.shape != sizes.shape or rates.dtype.kind not in "biuf":
        raise ValueError(
            f"{name} must return one real rate per size, in shape {sizes.shape}; "
            f"got {rates.dtype} in shape {rates.shape}"
        )
    return rates.astype(float, copy=False)
