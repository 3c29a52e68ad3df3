"""The birth-death jobs that `speed` and `scaling` time. Each builds its model and tables anew.

`python -m benchmarks._jobs NAME` times one in a new process, for its first call and its best.
"""

import json
import sys

import numpy as np

import popmodels as pop

from .harness import best_time

RUNS = 10_000
TIMES = np.arange(51)


def logistic(runs: int = RUNS, scale: int = 1, method: str = "auto") -> np.ndarray:
    return pop.logistic(2, 1, 0.01 / scale).sample(TIMES, 100 * scale, runs, seed=1, method=method)


def linear(runs: int = RUNS, scale: int = 1) -> np.ndarray:
    return pop.linear(0.1, 0.11).sample(TIMES, 10_000 * scale, runs, seed=1)


def events(runs: int = RUNS, scale: int = 1) -> np.ndarray:
    return logistic(runs, scale, method="events")


def pmf(scale: int = 1) -> np.ndarray:
    return pop.logistic(2, 1, 0.002 / scale).pmf(np.arange(2000 * scale + 1), t=1, n0=100 * scale)


LABELS = {
    logistic: "logistic sample",
    linear: "linear sample",
    events: "logistic events",
    pmf: "logistic pmf",
}

if __name__ == "__main__":
    job = next(job for job in LABELS if job.__name__ == sys.argv[1])
    print(json.dumps([best_time(job, repeats)[0] for repeats in (1, int(sys.argv[2]))]))
