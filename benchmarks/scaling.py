"""Time and memory at ten times the runs and ten times the states, and the floor under sampling."""

import tracemalloc
from collections.abc import Callable
from functools import partial

import numpy as np

import popmodels as pop

from . import _jobs as jobs
from .harness import best_time, duration, print_table, ratio


def linear_pmf(scale: int) -> object:
    return pop.linear(1.45, 1.4).pmf(np.arange(10_000) * 50 * scale, t=20, n0=100_000 * scale)


def quasi_stationary(scale: int) -> object:
    return infection(100_000 * scale).quasi_stationary()


def passage_time(scale: int) -> object:
    return infection(100_000 * scale).passage_time(n0=1)


def late_extinction(scale: int) -> object:
    return infection(200 * scale).extinction_probability(n0=100 * scale, t=1e15)


def infection(hosts: int) -> pop.BirthDeath:
    return pop.sis(2 / hosts, 1, hosts)


EXACT = {
    jobs.LABELS[jobs.pmf]: jobs.pmf,
    "linear pmf at 10,000 sizes, n0 = 100,000": linear_pmf,
    "SIS `quasi_stationary`, 100,000 hosts": quasi_stationary,
    "SIS `passage_time` to 0, 100,000 hosts": passage_time,
    "SIS extinction by t = 1e15, 200 hosts": late_extinction,
}


def main() -> None:
    rows, floors = [], []
    least = [best_time(partial(floor, runs), 20)[0] for runs in (jobs.RUNS, 10 * jobs.RUNS)]
    for job in jobs.logistic, jobs.linear, jobs.events:
        costs = [cost(job), cost(partial(job, runs=10 * jobs.RUNS)), cost(partial(job, scale=10))]
        rows.append([jobs.LABELS[job], *(shown for _, shown in costs)])
        floors.append([jobs.LABELS[job], *(ratio(costs[i][0], least[i]) for i in (0, 1))])
    for label, job in EXACT.items():
        small, large = (cost(partial(job, scale=scale))[1] for scale in (1, 10))
        rows.append([label, small, "", large])
    print_table(["work", "time, peak memory", "10 × the runs", "10 × the states"], rows)
    print_table(
        ["time over the floor", f"{jobs.RUNS:,} runs", f"{10 * jobs.RUNS:,} runs"],
        [["the floor itself", *map(duration, least)], *floors],
    )


def floor(runs: int) -> np.ndarray:
    """A new array of a sample's shape, with one draw per entry from NumPy's fastest generator."""
    return np.random.Generator(np.random.SFC64(1)).random((runs, len(jobs.TIMES)))


def cost(job: Callable[[], object]) -> tuple[float, str]:
    """The best time, and that with the peak memory as text. Tracing is slow, so it is not timed."""
    once = min(best_time(job, 1)[0] for _ in range(2))  # The first call may compile.
    seconds = best_time(job, 10)[0] if once < 0.5 else once
    tracemalloc.start()
    try:
        job()
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    return seconds, f"{duration(seconds)}, {peak / 1e6:.{0 if peak > 1e7 else 1}f} MB"
