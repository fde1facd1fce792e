"""Runs multi-freq-ldpy's iterative Bayesian update, in its environment. One JSON request a line, one answer a line."""

import json
import sys

import numpy as np
from multi_freq_ldpy.estimators.Histogram_estimator import IBU

if __name__ == "__main__":
    for line in sys.stdin:
        request = json.loads(line)
        support = np.array(request["support"], float)
        # As its own aggregators build it, and with their defaults.
        channel = np.where(np.eye(len(support), dtype=bool), request["p"], request["q_star"])
        shares = IBU(len(support), channel, support / support.sum(), 10_000, 1e-12, "max_abs")
        print(json.dumps(shares.tolist()), flush=True)
