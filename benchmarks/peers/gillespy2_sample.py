"""Time GillesPy2's C++ solver on the logistic model, or with gamma = 0 the linear model."""

import json
import sys
import time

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

start = time.perf_counter()
solver = gillespy2.SSACSolver(model=model, variable=False)
compilation = time.perf_counter() - start


def timed(runs):
    start = time.perf_counter()
    result = solver.run(number_of_trajectories=runs, seed=1)
    return time.perf_counter() - start, np.array([run["N"] for run in result])


one_run = min(timed(1)[0] for _ in range(3))
seconds, sizes = timed(job["runs"])
answer = {
    "seconds": seconds,
    "fixed": max(one_run - (seconds - one_run) / (job["runs"] - 1), 0),
    "compilation": compilation,
    "means": sizes.mean(axis=0).tolist(),
    "variances": sizes.var(axis=0, ddof=1).tolist(),
}
print(json.dumps(answer))
