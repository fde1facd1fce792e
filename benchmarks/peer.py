"""Runs OLH from pure-LDP or multi-freq-ldpy, in their environment. One JSON request a line, one answer a line."""

import json
import random
import sys
import time
from typing import Any

import numpy as np
from multi_freq_ldpy.long_freq_est import L_LH
from multi_freq_ldpy.pure_frequency_oracles import LH
from pure_ldp.frequency_oracles.local_hashing import LHClient, LHServer

Pairs = list[tuple[int, int]]
"""(bucket, seed), as both libraries have it."""


class PureLDP:
    def __init__(self, epsilon: float, size: int) -> None:
        self.client = LHClient(epsilon, size, use_olh=True, index_mapper=int)
        self.server = LHServer(epsilon, size, use_olh=True, index_mapper=int)

    def privatize(self, values: list[int]) -> Pairs:
        return [self.client.privatise(value) for value in values]

    def support(self, reports: Pairs) -> np.ndarray:
        self.server.aggregate_all(reports)
        self.server.check_and_update_estimates()
        return self.server.aggregated_data


class MultiFreqLDPy:
    def __init__(self, epsilon: float, size: int) -> None:
        self.epsilon, self.size = epsilon, size

    def privatize(self, values: list[int]) -> Pairs:
        return [LH.LH_Client(value, self.size, self.epsilon) for value in values]

    def support(self, reports: Pairs) -> np.ndarray:
        # The aggregator returns only clipped estimates, so its counts are taken on their way to the estimator.
        estimator, seen = LH.MI, []
        LH.MI = lambda counts, *rest: seen.append(counts) or estimator(counts, *rest)
        try:
            LH.LH_Aggregator_MI(reports, self.size, self.epsilon)
        finally:
            LH.MI = estimator
        return seen[0]


def longitudinal_estimates(request: dict[str, Any]) -> dict[str, Any]:
    """LOLOHA's server, which clips and normalises."""
    budgets = request["epsilon_infinity"], request["epsilon_1"]
    estimates = L_LH.L_LH_Aggregator_MI(request["reports"], request["size"], *budgets, request["optimal"])
    return {"estimates": estimates.tolist()}


def answer(request: dict[str, Any]) -> dict[str, Any]:
    """Counts the support of the given `reports`, or of those that the library makes from `values`."""
    if "epsilon_infinity" in request:
        return longitudinal_estimates(request)
    peer = {"pure-LDP": PureLDP, "multi-freq-ldpy": MultiFreqLDPy}[request["peer"]](request["epsilon"], request["size"])
    started = time.perf_counter()
    reports = request.get("reports") or peer.privatize(request["values"])
    support = peer.support(reports)
    seconds = time.perf_counter() - started
    return {
        "seconds": seconds,
        "reports": [list(map(int, pair)) for pair in reports],
        "support": list(map(int, support)),
    }


if __name__ == "__main__":
    random.seed(0)
    np.random.seed(0)  # noqa: NPY002 (the peers draw from the global generator)
    for line in sys.stdin:
        print(json.dumps(answer(json.loads(line))), flush=True)
