"""Time GillesPy2's C++ solver on the logistic model, or with gamma = 0 the linear model."""

import json
import os
import shlex
import shutil
import sys
import tempfile
import time
from pathlib import Path

import gillespy2
import numpy as np

job = json.load(sys.stdin)
model = gillespy2.Model(name="population")
model.add_species(gillespy2.Species(name="N", initial_value=job["n0"], mode="discrete"))
rates = {"birth": f"{job['beta']} * N", "death": f"({job['delta']} + {job['gamma']} * N) * N"}
for name, offspring in ("birth", {"N": 2}), ("death", {}):
    model.add_reaction(
        gillespy2.Reaction(
            name=name, reactants={"N": 1}, products=offspring, propensity_function=rates[name]
        )
    )
model.timespan(np.linspace(0, job["t_max"], job["steps"] + 1))

# GillesPy2 compiles without optimisation and has no setting for it, so it is lent a g++ that does.
compiler = shutil.which("g++") or sys.exit("GillesPy2's C++ solver needs g++ on the PATH")
with tempfile.TemporaryDirectory() as folder:
    wrapper = Path(folder, "g++")
    wrapper.write_text(f'#!/bin/sh\nexec {shlex.quote(compiler)} -O3 "$@"\n')
    wrapper.chmod(0o755)
    os.environ["PATH"] = folder + os.pathsep + os.environ["PATH"]
    start = time.perf_counter()
    solver = gillespy2.SSACSolver(model=model, variable=False)
    compilation = time.perf_counter() - start


def timed(runs):
    start = time.perf_counter()
    result = solver.run(number_of_trajectories=runs, seed=1)
    return time.perf_counter() - start, np.array([run["N"] for run in result])


seconds, sizes = timed(job["runs"])
# The same call with no time for any event: starting the solver and reading its output.
solver.model.timespan(np.linspace(0, 1e-9, job["steps"] + 1))
fixed, unmoved = min((timed(job["runs"]) for _ in range(3)), key=lambda x: x[0])
assert (unmoved[:, -1] == job["n0"]).mean() > 0.99
answer = {
    "seconds": seconds,
    "fixed": fixed,
    "compilation": compilation,
    "means": sizes.mean(axis=0).tolist(),
    "variances": sizes.var(axis=0, ddof=1).tolist(),
}
print(json.dumps(answer))
