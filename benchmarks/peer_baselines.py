"""Runs the baselines of pure-LDP or multi-freq-ldpy, in their environment. One JSON request a line, one answer a line.

A report travels as [seed, the indices of its bits that are 1], or as the bucket of Hadamard response.
"""

import json
import random
import sys
import time
from typing import Any

import numpy as np
from multi_freq_ldpy.pure_frequency_oracles import SS, UE
from pure_ldp import frequency_oracles as pure


class Peer:
    """By default a report is a vector of 0 and 1."""

    def __init__(self, request: dict[str, Any]) -> None:
        self.epsilon, self.size, self.optimal = request["epsilon"], request["size"], request["protocol"] == "oue"
        self.order = list(range(self.size))

    def to_json(self, report: Any) -> Any:
        return [0, np.flatnonzero(report).tolist()]

    def from_json(self, report: Any) -> Any:
        return np.bincount(report[1], minlength=self.size)


class PureLDP(Peer):
    client: Any
    server: Any

    def privatize(self, values: list[int]) -> list[Any]:
        return [self.client.privatise(value) for value in values]

    def aggregate(self, reports: list[Any]) -> None:
        self.server.aggregate_all(reports)

    def estimate(self) -> np.ndarray:
        """Raw frequencies."""
        return self.server.estimate_all(range(self.size), suppress_warnings=True) / self.server.n


class PureUnary(PureLDP):
    def __init__(self, request: dict[str, Any]) -> None:
        super().__init__(request)
        self.client = pure.UEClient(self.epsilon, self.size, use_oue=self.optimal, index_mapper=int)
        self.server = pure.UEServer(self.epsilon, self.size, use_oue=self.optimal, index_mapper=int)


class PureSketch(PureLDP):
    """A report is a vector of −1 and 1, and the number of its hash."""

    def __init__(self, request: dict[str, Any]) -> None:
        super().__init__(request)
        self.server = pure.CMSServer(self.epsilon, request["hashes"], request["cells"])
        self.client = pure.CMSClient(self.epsilon, self.server.get_hash_funcs(), request["cells"])

    def to_json(self, report: Any) -> Any:
        return [report[1], np.flatnonzero(report[0] > 0).tolist()]

    def from_json(self, report: Any) -> Any:
        return 2 * np.bincount(report[1], minlength=self.server.m) - 1, report[0]


class PureHadamard(PureLDP):
    def __init__(self, request: dict[str, Any]) -> None:
        super().__init__(request)
        self.server = pure.HadamardResponseServer(self.epsilon, self.size, index_mapper=int)
        order = self.server.get_hash_funcs()
        if order is not None:  # Above ε = 1 it shuffles the values.
            self.order = [int(place) for place in order]
        self.client = pure.HadamardResponseClient(self.epsilon, self.size, order, index_mapper=int)

    def to_json(self, report: Any) -> Any:
        return int(report)

    def from_json(self, report: Any) -> Any:
        return report


class MultiUnary(Peer):
    def privatize(self, values: list[int]) -> list[Any]:
        return [UE.UE_Client(value, self.size, self.epsilon, self.optimal) for value in values]

    def aggregate(self, reports: list[Any]) -> None:
        self.estimates = UE.UE_Aggregator_MI(reports, self.epsilon, self.optimal)

    def estimate(self) -> np.ndarray:
        """Clipped and normalised."""
        return self.estimates


class MultiSubsets(MultiUnary):
    """A report lists its values."""

    def privatize(self, values: list[int]) -> list[Any]:
        return [SS.SS_Client(value, self.size, self.epsilon) for value in values]

    def aggregate(self, reports: list[Any]) -> None:
        self.estimates = SS.SS_Aggregator_MI(reports, self.size, self.epsilon)

    def to_json(self, report: Any) -> Any:
        return [0, report.tolist()]

    def from_json(self, report: Any) -> Any:
        return report[1]


PEERS = {
    "pure-LDP": {"oue": PureUnary, "sue": PureUnary, "cms": PureSketch, "hr": PureHadamard},
    "multi-freq-ldpy": {"oue": MultiUnary, "sue": MultiUnary, "ss": MultiSubsets},
}


def answer(request: dict[str, Any]) -> dict[str, Any]:
    """Estimates from the given `reports`, or from those that the library makes from `values`.

    The answer holds the first `returned` reports, and the `order`: for each value, the one that stands for it in them.
    """
    try:
        peer = PEERS[request["peer"]][request["protocol"]](request)
    except TypeError as error:
        if request["protocol"] != "cms":
            raise
        return {"broken": f"pure-LDP's sketch does not start under NumPy {np.__version__}: {error}"}
    given = [peer.from_json(report) for report in request.get("reports", [])]
    started = time.process_time()
    reports = given or peer.privatize(request["values"])
    peer.aggregate(reports)
    aggregated = time.process_time()
    estimates = peer.estimate()
    return {
        "seconds_for_users": aggregated - started,
        "seconds_once": time.process_time() - aggregated,
        "estimates": estimates.tolist(),
        "order": peer.order,
        "reports": [peer.to_json(report) for report in reports[: request.get("returned", 0)]],
    }


if __name__ == "__main__":
    random.seed(0)
    np.random.seed(0)  # noqa: NPY002 (the peers draw from the global generator)
    for line in sys.stdin:
        print(json.dumps(answer(json.loads(line))), flush=True)
