"""Time BirDePy on the law of the logistic model, in the faster of its two exact matrix methods."""

import json
import sys
import time

import birdepy
import numpy as np

job = json.load(sys.stdin)
# Its Verhulst model has B = p0 (1 - p2 N) N and D = p1 (1 + p3 N) N.
parameters = [job["beta"], job["delta"], 0, job["gamma"] / job["delta"]]


def timed(method, n0, top):
    start = time.perf_counter()
    law = birdepy.probability(
        n0, np.arange(top + 1), job["t"], parameters, "Verhulst", method, z_trunc=[0, top]
    )
    return time.perf_counter() - start, method, np.ravel(law).tolist()


seconds, method, law = min(timed(m, job["n0"], job["top"]) for m in ("expm", "uniform"))
seconds = min(seconds, *(timed(method, job["n0"], job["top"])[0] for _ in range(2)))
fixed = min(timed(method, 1, 2)[0] for _ in range(10))
print(json.dumps({"seconds": seconds, "fixed": fixed, "method": method, "pmf": law}))
