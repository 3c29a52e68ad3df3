"""Time BirDePy's maximum-likelihood fit of the logistic model, with standard errors."""

import json
import os
import sys
import time

# Matrices this small are faster on one thread. It must be set before NumPy loads.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

import birdepy

job = json.load(sys.stdin)
beta, delta, gamma = job["start"]


def timed(counts, **options):
    start = time.process_time()
    # Its Verhulst model has B = p0 (1 - p2 N) N and D = p1 (1 + p3 N) N.
    fit = birdepy.estimate(
        list(range(len(counts))),
        counts,
        [beta, delta, gamma / delta],
        [[1e-6, 5], [1e-6, 5], [1e-6, 1]],
        model="Verhulst",
        known_p=[0],
        idx_known_p=[2],
        **options,
    )
    return {
        "seconds": time.process_time() - start,
        "rates": [fit.p[0], fit.p[1], fit.p[1] * fit.p[2]],
    }


answers = [
    {"default": timed(counts), "tuned": timed(counts, z_trunc=sizes, opt_method="SLSQP")}
    for counts, sizes in zip(job["series"], job["sizes"], strict=True)
]
print(json.dumps(answers))
