"""Time rebop on the logistic model, of which the linear model is the case gamma = 0."""

import json
import sys
import time

import numpy as np
import rebop

job = json.load(sys.stdin)
system = rebop.Gillespie()
# Mass action is rebop's fastest form of rate. A pair reacts at gamma N (N - 1).
system.add_reaction(job["beta"], ["N"], ["N", "N"])
system.add_reaction(job["delta"] + job["gamma"], ["N"], [])
if job["gamma"]:
    system.add_reaction(job["gamma"], ["N", "N"], ["N"])
# The compiled core, without the xarray Dataset that the public `run` builds for every run.
core = system.gillespie
core.set_init({"N": job["n0"]})


def timed(runs, t_max, sparse):
    start = time.perf_counter()
    sizes = [
        core.run(t_max, job["steps"], params={}, seed=seed, sparse=sparse, var_names=None)[1]["N"]
        for seed in range(runs)
    ]
    return time.perf_counter() - start, np.array(sizes)


sparse = min((False, True), key=lambda mode: min(timed(50, job["t_max"], mode)[0] for _ in "123"))
seconds, sizes = min((timed(job["runs"], job["t_max"], sparse) for _ in "12"), key=lambda x: x[0])

start = time.perf_counter()
for seed in range(200):
    system.run({"N": job["n0"]}, 1e-9, job["steps"], rng=seed)
public_call = (time.perf_counter() - start) / 200

answer = {
    "seconds": seconds,
    "fixed": timed(1000, 1e-9, sparse)[0] / 1000,
    "public_call": public_call,
    "means": sizes.mean(axis=0).tolist(),
    "variances": sizes.var(axis=0, ddof=1).tolist(),
}
print(json.dumps(answer))
