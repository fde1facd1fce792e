"""The field's protocols beside the Python libraries that have them, and the memory of wide reports."""

import json
import subprocess
import time
import tracemalloc
from functools import partial
from typing import Any

import numpy as np

from fairolh import OUE, SUE, CountMeanSketch, HadamardResponse, Protocol, SubsetSelection, postprocess
from fairolh.randomness import Randomness
from measure import interleave, require, rounded, table
from protocols import HERE, PEER_COMMAND

PEERS = {
    OUE: ["pure-LDP", "multi-freq-ldpy"],
    SUE: ["pure-LDP", "multi-freq-ldpy"],
    SubsetSelection: ["multi-freq-ldpy"],
    CountMeanSketch: ["pure-LDP"],
    HadamardResponse: ["pure-LDP"],
}
SIZES, USERS, PEER_USERS, COMPARED_USERS, ROUNDS = (100, 1024), 200_000, 2000, 500, 3
MEMORY_BITS = 128_000_000


def ask(process: subprocess.Popen[str], peer: str, protocol: Protocol, **request: Any) -> dict[str, Any]:
    settings = protocol.settings | {"peer": peer, "protocol": protocol.name, "size": protocol.domain_size}
    print(json.dumps(settings | request), file=process.stdin, flush=True)
    return json.loads(process.stdout.readline())


def require_same_estimates(peer: str, protocol: Protocol, answer: dict[str, Any]) -> None:
    if protocol.report_width:
        reports = [(seed, sum(1 << index for index in ones)) for seed, ones in answer["reports"]]
    else:
        reports = [(0, bucket) for bucket in answer["reports"]]
    estimates = protocol.estimate(reports)
    if peer == "multi-freq-ldpy":
        estimates = postprocess(estimates, "normalize")
    require(np.allclose(estimates[answer["order"]], answer["estimates"]), f"{protocol.label}'s estimates")


def our_cost(protocol: Protocol, values: np.ndarray) -> float:
    started = time.process_time()
    protocol.estimate(protocol.privatize(values))
    return (time.process_time() - started) / len(values)


def their_cost(process: subprocess.Popen[str], peer: str, protocol: Protocol, values: np.ndarray) -> float:
    """The peer runs fewer users. What it does only once is spread over as many as we have."""
    answer = ask(process, peer, protocol, values=values[:PEER_USERS].tolist())
    return answer["seconds_for_users"] / PEER_USERS + answer["seconds_once"] / len(values)


def row_beside_peers(process: subprocess.Popen[str], protocol: Protocol) -> list[str]:
    values, peers = Randomness(0).below(protocol.domain_size, USERS), PEERS[type(protocol)]
    work = f"{protocol.label} privatize and estimate per user, secure randomness, d = {protocol.domain_size:,}"
    for peer in peers:
        answer = ask(process, peer, protocol, values=values[:COMPARED_USERS].tolist(), returned=COMPARED_USERS)
        if "broken" in answer:
            return [work, "", answer["broken"], ""]
        require_same_estimates(peer, protocol, answer)
    contenders = {peer: partial(their_cost, process, peer, protocol, values) for peer in peers}
    costs = interleave(contenders | {"ours": partial(our_cost, protocol, values)}, ROUNDS)
    faster = min(peers, key=lambda peer: costs[peer].median)
    sides = [costs["ours"].show(" ns", 1e9), f"{faster}: {costs[faster].show(' µs', 1e6)}"]
    return [work, *sides, (costs[faster] / costs["ours"]).show("×")]


def beside_peers() -> list[list[str]]:
    """CPU time at ε = 2."""
    command = [PEER_COMMAND[0], HERE / "peer_baselines.py"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        return [row_beside_peers(process, kind(epsilon=2, domain_size=size)) for kind in PEERS for size in SIZES]


def memory_row(protocol: Protocol) -> list[str]:
    values = Randomness(0).below(protocol.domain_size, MEMORY_BITS // protocol.report_bits)
    tracemalloc.start()
    reports = protocol.privatize(values)
    held, _ = tracemalloc.get_traced_memory()
    protocol.estimate(reports)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    bits = [rounded(8 * size / (len(values) * protocol.report_bits)) for size in (held, peak)]
    return [protocol.label, f"{protocol.domain_size:,}", f"{protocol.report_bits:,}", *bits]


def memory() -> str:
    """Bits in memory for each bit of 16 MB of reports, seeds included: held, and at the peak of both steps."""
    kinds = OUE, SUE, SubsetSelection, CountMeanSketch
    rows = [memory_row(kind(epsilon=2, domain_size=size)) for kind in kinds for size in SIZES]
    return table(["Protocol", "d", "Bits in a report", "Bits held for each", "At the peak"], rows)
