"""The string sketch beside OLH, and heavy hitters beside the truth and pure-LDP, on real names. Times are CPU time."""

import json
import subprocess
import time
from collections import Counter
from collections.abc import Callable
from functools import partial
from itertools import count, islice
from string import ascii_lowercase
from typing import Any, NamedTuple

import numpy as np

from fairolh import OLH, HeavyHitters, Reports, StringSketch
from fairolh.protocols.estimation import predict_estimate
from fairolh.randomness import Randomness
from fairolh.strings.spelling import CUT
from measure import Samples, interleave, rounded, table
from names import children_by_name
from protocols import HERE, PEER_COMMAND

CANDIDATES, OLH_SAMPLE, ROUNDS = 1_000_000, 2000, 5
TOP, RUNS, PEER_EPSILON = 32, 10, 4
LETTERS = {"max_length": 10, "alphabet": ascii_lowercase}
SPELLINGS = {"10 letters, a to z": LETTERS, "16 bytes": {"max_length": 16}}


def cpu_seconds(work: Callable[[], Any], per: float = 1) -> float:
    started = time.process_time()
    work()
    return (time.process_time() - started) / per


def errors() -> str:
    counts, rows = children_by_name(), []
    users, truth = list(counts.elements()), np.array(list(counts.values())) / counts.total()
    for epsilon in (1, 2, 3, 4):
        sketch = StringSketch(epsilon=epsilon, users=len(users))
        estimates = sketch.estimate(sketch.privatize(users, epsilon), list(counts))
        plain = predict_estimate(OLH(epsilon=epsilon, domain_size=len(counts)), truth, len(users))
        ratio = np.sum((estimates["frequency"] - truth) ** 2) / np.sum(plain.standard_errors**2)
        covered = np.mean((estimates["ci_low"] <= truth) & (truth <= estimates["ci_high"]))
        rows.append([str(epsilon), f"{sketch.cells:,}", f"{ratio:.3f}×", f"{covered:.1%}"])
    return table(["ε", "Cells", "Squared error over OLH's", "95% intervals that hold"], rows)


def candidates() -> str:
    """They are the names, and then the names with a number after them."""
    counts, rows = children_by_name(), []
    users = list(counts.elements())
    listed = list(islice((f"{name}{number or ''}" for number in count() for name in counts), CANDIDATES))
    for epsilon in (2, 4):
        sketch, plain = StringSketch(epsilon=epsilon, users=len(users)), OLH(epsilon=epsilon, domain_size=CANDIDATES)
        reports, hashed = sketch.privatize(users, 1), plain.privatize(Randomness(0).below(len(counts), OLH_SAMPLE), 1)

        def from_nothing(settings: dict[str, Any] = sketch.settings, reports: Reports = reports) -> None:
            StringSketch(**settings).estimate(reports, listed)

        sampled = partial(cpu_seconds, partial(plain.estimate, hashed), OLH_SAMPLE / len(users))
        costs = interleave({"ours": partial(cpu_seconds, from_nothing), "olh": sampled}, ROUNDS)
        ratio = costs["olh"] / costs["ours"]
        rows.append([str(epsilon), costs["ours"].show(" s"), costs["olh"].show(" s"), ratio.show("×")])
    return table(["ε", "A million candidates", "OLH's server", "Ratio"], rows)


class Run(NamedTuple):
    values: list[str]
    privatizing: float
    finding: float
    intervals: list[list[float]]


def collect(epsilon: float, spelling: dict[str, Any], users: list[str], rng: int) -> Run:
    started = time.process_time()
    hitters = HeavyHitters(epsilon=epsilon, users=len(users), **spelling)
    reports = hitters.privatize(users, rng)
    privatized = time.process_time()
    found = hitters.find(reports, top=TOP)
    seconds = privatized - started, time.process_time() - privatized
    return Run(found["value"].tolist(), *seconds, found[["ci_low", "ci_high"]].to_numpy().tolist())


def as_shown(most: int, mark: str = CUT) -> Counter[str]:
    """The names are ASCII, so letters and bytes cut them alike."""
    shown: Counter[str] = Counter()
    for name, children in children_by_name().items():
        shown[name[:most] + mark * (len(name) > most)] += children
    return shown


def share_found(run: Run, truth: Counter[str]) -> float:
    return sum(name in run.values for name, _ in truth.most_common(TOP)) / TOP


def invented(run: Run, truth: Counter[str]) -> int:
    return sum(value not in truth for value in run.values)


def top_found() -> str:
    users, rows = list(children_by_name().elements()), []
    for label, spelling in SPELLINGS.items():
        truth = as_shown(spelling["max_length"])
        for epsilon in (2, 4):
            runs = [collect(epsilon, spelling, users, seed) for seed in range(RUNS)]
            shares = [share_found(run, truth) for run in runs]
            held = [
                low <= truth[value] / len(users) <= high
                for run in runs
                for value, (low, high) in zip(run.values, run.intervals, strict=True)
            ]
            found = f"{np.mean(shares):.3f} ({min(shares):.2f}–{max(shares):.2f})"
            faults = [f"{sum(invented(run, truth) for run in runs)} of {len(held)}", f"{np.mean(held):.1%}"]
            rows.append([label, str(epsilon), found, *faults, Samples([run.finding for run in runs]).show(" s")])
    return table(["Spelling", "ε", f"Top {TOP} found", "Invented", "95% intervals that hold", "`find`"], rows)


def beside_pure_ldp() -> str:
    """It does not mark a name as cut, so neither side is judged by that."""
    counts, truth = children_by_name(), as_shown(LETTERS["max_length"], mark="")
    request = LETTERS | {"epsilon": PEER_EPSILON, "top": TOP, "counts": truth}
    command = [PEER_COMMAND[0], HERE / "peer_strings.py"]
    theirs = Run(**json.loads(subprocess.check_output(command, input=json.dumps(request), text=True)), intervals=[])
    ours = collect(PEER_EPSILON, LETTERS, list(counts.elements()), 0)
    ours = ours._replace(values=[value.removesuffix(CUT) for value in ours.values])
    times = [np.array([run.privatizing, run.finding, run.privatizing + run.finding]) for run in (ours, theirs)]
    rows = [
        [side, *(f"{rounded(each)} s" for each in seconds), f"{share_found(run, truth):.2f}", str(invented(run, truth))]
        for side, run, seconds in zip(["fairolh", "pure-LDP's PEM"], (ours, theirs), times, strict=True)
    ]
    rows.append(["Ratio", *(f"{rounded(ratio)}×" for ratio in times[1] / times[0]), "", ""])
    return table([f"ε = {PEER_EPSILON}", "Privatize", "Count and find", "Both", f"Top {TOP} found", "Invented"], rows)
