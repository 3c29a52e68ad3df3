"""The chance of each transition of a census under the logistic birth–death model.

Each is found by uniformization, as in `birthdeath.uniformization`. Knowing both ends saves most of
the work: a path tied down at n and m strays a further x standard deviations with a chance of about
exp(−2x²), so only a window of sizes round them is followed. Paths that leave it are dropped, which
makes the result a lower bound that rises to the exact value as the window's `reach` grows.
"""

import math

import numpy as np
from numpy.typing import NDArray

from popmodels.birthdeath._compiled import compiled
from popmodels.birthdeath.rates import TooLarge

Floats = NDArray[np.float64]

MAX_UPDATES = 3 * 10**9  # about a second, after which Python sees Ctrl-C
_DEVIATIONS = 3.5
_SPARE_SIZES = 6  # where events are rare, an excursion's chance has Poisson tails, not normal ones
_LOG_CROWDED_OUT = -30.0


def log_chances(
    rates: Floats, before: Floats, after: Floats, intervals: Floats, reach: float = 1.0
) -> Floats:
    """log P(N(interval) = after | N(0) = before) at `rates` beta, delta and gamma."""
    chances = np.zeros(len(before))
    beta, delta, gamma = map(float, rates)
    if not _fill(beta, delta, gamma, before, after, intervals, reach, chances):
        raise TooLarge(
            f"the exact logistic likelihood would take over {MAX_UPDATES:.0e} steps for each "
            "trial of the rates, since the counts are large or vary widely; "
            "use model='linear', which has no such limit, or fit_growth"
        )
    with np.errstate(divide="ignore"):
        return np.log(chances)


@compiled
def _fill(
    beta: float,
    delta: float,
    gamma: float,
    before: Floats,
    after: Floats,
    intervals: Floats,
    reach: float,
    chances: Floats,
) -> bool:
    windows, updates = np.zeros((len(before), 2)), 0.0
    for i in range(len(before)):
        low, high = min(before[i], after[i]), max(before[i], after[i])
        allowed = reach * _DEVIATIONS * math.sqrt(intervals[i])
        strayed = 0.0
        while low > 0 and strayed < allowed:
            strayed += ((beta + delta + gamma * low) * low) ** -0.5
            low -= 1
        strayed = log_odds = 0.0
        while strayed < allowed and log_odds > reach * _LOG_CROWDED_OUT and high < 1e8:
            high += 1
            strayed += ((beta + delta + gamma * high) * high) ** -0.5
            log_odds = min(log_odds + np.log(beta / (delta + gamma * high)), 0.0)
        low, high = max(low - int(reach * _SPARE_SIZES), 0), high + int(reach * _SPARE_SIZES)
        windows[i, 0], windows[i, 1] = low, high
        updates += (high - low) * ((beta + delta + gamma * high) * high * intervals[i] + high - low)
        if not updates <= MAX_UPDATES * reach**3:
            return False

    one = np.uint64(1)  # Unsigned indices cannot wrap round, so the loop vectorises.
    for i in range(len(before)):
        low, high = windows[i, 0], windows[i, 1]
        sizes = np.arange(low - 1, high + 2)  # with a cell at each end that stays empty
        clock = max((beta + delta + gamma * high) * high, 1e-300)
        up, down = beta * sizes / clock, (delta + gamma * sizes) * sizes / clock
        stay = np.maximum(1 - up - down, 0)
        now, later = np.zeros(len(sizes)), np.zeros(len(sizes))
        now[int(before[i] - low) + 1] = 1.0
        end, mean = int(after[i] - low) + 1, clock * intervals[i]
        first = int(max(mean - 25 * math.sqrt(mean), 0))
        weight = math.exp(first * math.log(mean) - mean - math.lgamma(first + 1))
        tick, chance, weights = 0, 0.0, 0.0
        while tick <= mean or weight > max(1e-13 * chance, 1e-300):
            if tick >= first:
                chance, weights = chance + weight * now[end], weights + weight
                weight *= mean / (tick + 1)
            for j in range(one, np.uint64(len(sizes) - 1)):
                p = stay[j] * now[j] + up[j - one] * now[j - one] + down[j + one] * now[j + one]
                later[j] = p if p > 1e-290 else 0.0  # subnormal floats are slow
            now, later, tick = later, now, tick + 1
        chances[i] = chance / weights
    return True
