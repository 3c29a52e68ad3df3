"""Simulate every birth and death (Gillespie, 1977).

At size n the next event comes after an exponential wait with mean 1/(B(n) + D(n)), and is a birth
with chance B(n)/(B(n) + D(n)). The rate functions are plain Python, so the compiled loops read
them from a table, and hand back whenever they run off its end or out of random numbers.
"""

import math
import threading
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from .._checks import MAX_RESULT_BYTES
from ._compiled import compiled
from ._threads import in_blocks
from .rates import Floats, Rates, TooLarge
from .results import SamplePath

Counts = NDArray[np.int64]

SECONDS_PER_EVENT = 4e-9
MAX_PATH_EVENTS = MAX_RESULT_BYTES // 16
_EVENTS_PER_BLOCK = 10**6
_MAX_BLOCKS = 64
_MAX_DRAWS = 2**15
_MAX_HALF_WIDTH = 2**18


def too_many_events(events: float, max_events: float) -> TooLarge:
    return TooLarge(
        f"this needs about {events:.2g} events or more, over the limit of {max_events:.3g}; "
        "use fewer runs or a shorter time, or raise max_events="
    )


class _Supply:
    """What the loops consume: a table of the rates near the present size, and random numbers."""

    def __init__(self, rates: Rates, n0: int, stream: np.random.Generator) -> None:
        self._rates, self._n0, self._stream = rates, n0, stream
        self.waits = self.coins = np.empty(0)
        self._tabulate(n0)

    def _tabulate(self, n: int) -> None:
        width = min(2 * abs(n - self._n0) + 256, _MAX_HALF_WIDTH)
        table = self._rates.table(
            n - width, n + width, self._n0 if abs(n - self._n0) < width else n
        )
        total = table.birth + table.death
        with np.errstate(all="ignore"):
            self.low, self.mean_wait, self.birth_chance = table.low, 1 / total, table.birth / total

    def renew(self, n: int, used: int) -> int:
        """Restock for size `n`, and return the index of the next unused random numbers."""
        if not 0 <= n - self.low < len(self.mean_wait):
            if n > self._n0:
                self._rates.refuse_explosion(n)
            self._tabulate(n)
        if used < len(self.waits):
            return used
        count = min(2 * used + 256, _MAX_DRAWS)
        self.waits, self.coins = (
            self._stream.standard_exponential(count),
            self._stream.random(count),
        )
        return 0

    def arrays(self) -> tuple[int, Floats, Floats, Floats, Floats]:
        return self.low, self.mean_wait, self.birth_chance, self.waits, self.coins


def sample(
    rates: Rates,
    times: Floats,
    n0: int,
    runs: int,
    rng: np.random.Generator,
    expected: float,
    max_events: float,
) -> Counts:
    """Sizes at `times`. `expected` is the likely number of events in all."""
    result = np.empty((runs, len(times)), np.int64)
    lock, events = threading.Lock(), 0
    # The estimate can be wrong, so the count is watched too; with room for chance.
    give_up = 2 * max_events

    def fill(rows: slice, stream: np.random.Generator, checkpoint: Callable[[], None]) -> None:
        nonlocal events
        supply, block = _Supply(rates, n0, stream), result[rows]
        run, j, n, t, used = 0, 0, n0, 0.0, 0
        while run < len(block):
            checkpoint()
            first = supply.renew(n, used)
            run, j, n, t, used = _record(*supply.arrays(), first, times, n0, block, run, j, n, t)
            with lock:
                events += used - first
            if events > give_up + runs:
                raise too_many_events(events, max_events)

    blocks = min(expected / _EVENTS_PER_BLOCK, _MAX_BLOCKS)
    in_blocks(fill, runs, 2 ** int(math.log2(max(blocks, 1))), rng)
    return result


def paths(
    rates: Rates, t_max: float, n0: int, runs: int, rng: np.random.Generator, expected: float
) -> list[SamplePath]:
    def refuse_beyond_memory(events: float) -> None:
        if events + 32 * runs > MAX_PATH_EVENTS:  # An empty path weighs about as much as 32 jumps.
            raise TooLarge(
                f"{runs:,} paths with about {events:.2g} jumps are over the limit of 2 GB; "
                "use fewer runs, a smaller t_max, or sample()"
            )

    refuse_beyond_memory(expected)
    supply, result = _Supply(rates, n0, rng), []
    time_buffer, size_buffer = np.empty(_MAX_DRAWS), np.empty(_MAX_DRAWS, np.int64)
    used = events = 0
    for _ in range(runs):
        times, sizes = [np.zeros(1)], [np.array([n0])]
        n, t = n0, 0.0
        while t <= t_max:
            used = supply.renew(n, used)
            jumps, n, t, used = _trace(
                *supply.arrays(), used, t_max, n, t, time_buffer, size_buffer
            )
            times.append(time_buffer[:jumps].copy())
            sizes.append(size_buffer[:jumps].copy())
            events += jumps
            refuse_beyond_memory(events)
        result.append(SamplePath(np.concatenate(times), np.concatenate(sizes)))
    return result


@compiled
def _record(
    low: int,
    mean_wait: Floats,
    birth_chance: Floats,
    waits: Floats,
    coins: Floats,
    used: int,
    times: Floats,
    n0: int,
    result: Counts,
    run: int,
    j: int,
    n: int,
    t: float,
) -> tuple[int, int, int, float, int]:
    """Carry on from size `n` at time `t`, filling `result` from row `run` and column `j`."""
    due = times[j]
    while used < len(waits) and 0 <= n - low < len(mean_wait):
        i, draw = np.uint64(n - low), np.uint64(used)
        used += 1
        t += waits[draw] * mean_wait[i]
        if not t <= due:
            while j < len(times) and not t <= times[j]:
                result[run, j] = n
                j += 1
            if j == len(times):
                run, j, n, t, due = run + 1, 0, n0, 0.0, times[0]
                if run == len(result):
                    break
                continue
            due = times[j]
        n += 2 * (coins[draw] < birth_chance[i]) - 1
    return run, j, n, t, used


@compiled
def _trace(
    low: int,
    mean_wait: Floats,
    birth_chance: Floats,
    waits: Floats,
    coins: Floats,
    used: int,
    t_max: float,
    n: int,
    t: float,
    times: Floats,
    sizes: Counts,
) -> tuple[int, int, float, int]:
    """Carry on from size `n` at time `t`, writing each jump to `times` and `sizes`."""
    jumps = 0
    while used < len(waits) and 0 <= n - low < len(mean_wait):
        t += waits[used] * mean_wait[n - low]
        used += 1
        if not t <= t_max:
            break
        n += 2 * (coins[used - 1] < birth_chance[n - low]) - 1
        times[jumps], sizes[jumps] = t, n
        jumps += 1
    return jumps, n, t, used
