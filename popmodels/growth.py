"""Growth without crowding: continuous, discrete, pulsed, and in a noisy environment.

Equation numbers are those of Gotelli, A Primer of Ecology, chapter 1.
"""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from popmodels._checks import Seed, generator, number, result_fits, time_grid, whole

__all__ = ["NoisyGrowth", "doubling_time", "exponential", "geometric", "pulsed"]

_LOG_LARGEST = math.log(np.finfo(float).max)


def exponential(t: ArrayLike, n0: float, r: float) -> Any:
    """The size N0 exp(rt) at the time or times `t` (Equation 1.2)."""
    return _scaled(number("n0", n0, at_least=0), number("r", r) * _times(t))


def geometric(t: ArrayLike, n0: float, lam: float) -> Any:
    """The size N0 lam^t after `t` steps at the finite rate of increase `lam` (Equation 1.4)."""
    return exponential(t, n0, math.log(number("lam", lam, above=0)))


def doubling_time(r: float) -> float:
    """ln 2 / r (Equation 1.3), or infinity for a population that does not grow."""
    return math.log(2) / r if number("r", r) > 0 else math.inf


def pulsed(
    years: int, n0: float, b: float, d: float, pulses: int = 1
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Times and sizes when births come in `pulses` bursts a year and deaths never pause.

    Each burst multiplies the population by exp(b / pulses), so that just before a burst the size
    is that of continuous growth at r = b - d. A burst's time appears twice: before, then after.
    """
    years, pulses = whole("years", years, at_least=1), whole("pulses", pulses, at_least=1)
    b, d = number("b", b, at_least=0), number("d", d, at_least=0)
    within = np.linspace(0, 1, max(2, 24 // pulses))
    result_fits(2 * years * pulses * within.size)
    burst = np.arange(years * pulses)[:, None]
    times = np.r_[0, (burst + within).ravel()] / pulses
    births = np.r_[0, np.repeat(burst + 1, within.size)] * b / pulses
    return times, _scaled(number("n0", n0, at_least=0), births - d * times)


@dataclass(frozen=True)
class NoisyGrowth:
    """Growth at the mean rate `r` with white noise of variance `sigma2` per unit time.

    This is dN = rN dt + sigma N dW. Under either `reading` of that equation ln N is a Brownian
    motion; the two differ in its drift. Equations 1.7 to 1.9 are those of Itô's reading.
    """

    r: float
    sigma2: float
    reading: Literal["ito", "stratonovich"] = "ito"

    def __post_init__(self) -> None:
        number("r", self.r)
        number("sigma2", self.sigma2, at_least=0)
        if self.reading not in ("ito", "stratonovich"):
            raise ValueError(f"reading must be 'ito' or 'stratonovich'; got {self.reading!r}")

    @property
    def log_drift(self) -> float:
        """The rate at which ln N rises, which is the growth rate of a typical population."""
        return self.r - self.sigma2 / 2 if self.reading == "ito" else self.r

    def median(self, t: ArrayLike, n0: float) -> Any:
        """The size that half of all populations exceed."""
        return exponential(t, n0, self.log_drift)

    def mean(self, t: ArrayLike, n0: float) -> Any:
        """The mean size (Equation 1.7)."""
        return exponential(t, n0, self.log_drift + self.sigma2 / 2)

    def var(self, t: ArrayLike, n0: float) -> Any:
        """The variance of the size (Equation 1.8)."""
        n0, times = number("n0", n0, at_least=0), _times(t)
        second_moment = _scaled(n0**2, 2 * (self.log_drift + self.sigma2) * times)
        return _plain(second_moment * -np.expm1(-self.sigma2 * times))

    def sample(
        self, times: ArrayLike, n0: float, runs: int = 1, seed: Seed = None
    ) -> NDArray[np.float64]:
        """Sizes with shape (runs, len(times)). Lognormal steps are exact at any spacing."""
        gaps = np.diff(time_grid("times", times), prepend=0)
        runs = whole("runs", runs, at_least=1)
        result_fits(runs * gaps.size)
        steps = generator(seed).normal(
            self.log_drift * gaps, np.sqrt(self.sigma2 * gaps), (runs, gaps.size)
        )
        return _scaled(number("n0", n0, at_least=0), steps.cumsum(axis=1))


def _times(t: ArrayLike) -> NDArray[np.float64]:
    times = np.asarray(t)
    if times.dtype.kind not in "iuf" or not (np.isfinite(times) & (times >= 0)).all():
        raise ValueError(f"t must be one or more finite numbers, at least 0; got {t!r}")
    return times.astype(float)


def _scaled(n0: float, exponent: NDArray[np.float64]) -> Any:
    """n0 exp(exponent), refusing what a float cannot hold."""
    if (largest := np.max(exponent, initial=0) + math.log(max(n0, 1))) > _LOG_LARGEST:
        raise ValueError(
            f"growth to about 10^{largest / math.log(10):.0f} is beyond the float range; "
            "take a shorter time or a lower rate"
        )
    return _plain(n0 * np.exp(exponent))


def _plain(values: Any) -> Any:
    return float(values) if np.ndim(values) == 0 else values
