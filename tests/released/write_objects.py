"""Wrote objects.pickle and members.json, with PYTHONPATH at the source of commit 1c85da1."""

import json
import pickle
from pathlib import Path

import numpy as np

from fairolh import GRR, LOLOHA, OLH, Aggregator, BalancedOLH, BinaryLH, Collection, CyclicSS, FairOLH, Protocol
from fairolh.randomness import Randomness

VALUES = np.arange(60) % 6


def built_in():
    settings = {"epsilon": 1, "domain_size": 6}
    simple = [kind(**settings) for kind in (OLH, BalancedOLH, BinaryLH, GRR)]
    return [*simple, FairOLH(**settings, rho=1.2), CyclicSS(**settings, patterns=8)]


class Own(Protocol):
    """Defines only what it must. It reports the parity of some bits of the value."""

    name, label = "own", "Own"
    g, q_star, seed_count = 2, 0.5, 8

    def __init__(self, *, epsilon=1, domain_size=6):
        super().__init__(epsilon=epsilon, domain_size=domain_size)
        self.p = 1 / (1 + np.exp(-self.epsilon))

    def respond(self, seeds, values, randomness):
        return np.bitwise_count(seeds & values) % 2 ^ (randomness.uniform(len(values)) >= self.p)

    def supports(self, reports):
        return np.bitwise_count(reports.seeds[:, None] & np.arange(self.domain_size)) % 2 == reports.buckets[:, None]


def answers(protocol):
    """What each member of that release's `Protocol` gives, as JSON holds it."""
    reports, truth = protocol.privatize(VALUES, 1), np.full(6, 1 / 6)
    few, seeds, targets = reports[:4], reports.seeds[:4], np.array([1, 4], np.uint32)
    tally = protocol.empty_tally()
    calls = {
        "stands_for": [1],
        "why_left_out": ["it is odd", 1, 6, 4],
        "respond": [seeds, VALUES[:4].astype(np.uint32), Randomness(1)],
        "draw_seeds": [4, 1],
        "any_seeds": [4, Randomness(1)],
        "privatize": [VALUES[:4], 1],
        "privatize_one": [3, Randomness(1)],
        "assigned_seeds": [seeds],
        "assigned_seed": [int(seeds[0])],
        "draw_seed": [Randomness(1)],
        "respond_one": [int(seeds[0]), 3, Randomness(1)],
        "supports": [few],
        "accepts": [seeds],
        "supports_in_blocks": [few],
        "targets_supported": [few, targets],
        "best_buckets": [seeds, targets],
        "heaviest_buckets": [seeds, np.array([1, -2, 4, -8, 16, 32])],
        "exposure": [seeds, VALUES[:4]],
        "empty_tally": [],
        "add_to_tally": [tally, reports],
        "support_counts": [tally],
        "frequencies": [tally, 60],
        "estimate": [reports],
        "misfit": [tally, 60, truth],
        "check_estimator": ["unbiased"],
        "check_reports": [reports],
        "predict": [truth, 60],
        "estimate_noise": [truth, 60],
        "server_steps": [60],
        "checked_seeds": [seeds],
    }
    found = {name: plain(getattr(protocol, name)(*arguments)) for name, arguments in calls.items()}
    attributes = ["name", "label", "estimators", "checks_seeds", "g", "p", "q_star", "seed_count", "rho", "threads"]
    attributes += ["parameters", "summed_variance", "expected_draws", "rough_draws", "report_bits", "settings"]
    return found | {name: plain(getattr(protocol, name)) for name in attributes}


def plain(thing):
    if isinstance(thing, np.ndarray | np.generic):
        return plain(thing.tolist())
    if isinstance(thing, float):
        return round(thing, 8)  # The last bits of an FFT vary with the CPU.
    if isinstance(thing, dict):
        return {key: plain(value) for key, value in thing.items()}
    if isinstance(thing, slice | type):
        return repr(thing)
    if thing is None or isinstance(thing, str | int):
        return thing
    return [plain(item) for item in thing]


def objects():
    protocols = built_in()
    reports = [protocol.privatize(VALUES, 1) for protocol in protocols]
    aggregators = [Aggregator(protocol).add(sent) for protocol, sent in zip(protocols, reports, strict=True)]
    return {
        "protocols": protocols,
        "reports": reports,
        "aggregators": aggregators,
        "estimates": [aggregator.estimate() for aggregator in aggregators],
        "collection": Collection(protocols[0], list("abcdef")),
        "loloha": LOLOHA(epsilon_infinity=2, epsilon_1=1, domain_size=6, hashing="balanced"),
    }


if __name__ == "__main__":
    folder = Path(__file__).parent
    (folder / "objects.pickle").write_bytes(pickle.dumps(objects()))
    lines = [f'"{protocol.name}": {json.dumps(answers(protocol))}' for protocol in [*built_in(), Own()]]
    (folder / "members.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
