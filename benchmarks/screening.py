"""The screen beside the plain estimate. Each row of its growth runs in a process of its own."""

import json
import subprocess
import sys
from functools import partial

import numpy as np

from fairolh import OLH, Reports
from fairolh.attacks.mga import poison_with_any_hash
from fairolh.defences import screen
from fairolh.machine import keep_freed_memory, peak_memory_mib
from measure import interleave, require, rounded, seconds, table

TARGETS = range(30, 40)


def collection(users: int, size: int, fake: float) -> tuple[OLH, Reports]:
    protocol = OLH(epsilon=2, domain_size=size)
    shares = 1 / np.arange(1, size + 1)
    counts = np.random.default_rng(0).multinomial(round(users * (1 - fake)), shares / shares.sum())
    reports = protocol.privatize(np.repeat(np.arange(size, dtype=np.uint32), counts), 1)
    if fake:
        reports += poison_with_any_hash(protocol, round(users * fake), TARGETS, 200, 2)
    return protocol, reports


def beside_the_plain_estimate() -> list[list[str]]:
    rows = []
    for name, fake in (("honest", 0), ("1% fake", 0.01)):
        protocol, reports = collection(1_000_000, 100, fake)
        require(screen(protocol, reports).suspects.tolist() == list(TARGETS if fake else ()), "suspects")
        works = {
            "screen": partial(screen, protocol, reports),
            "plain": partial(protocol.estimate, reports, verify=False),
        }
        costs = interleave({side: partial(seconds, work) for side, work in works.items()})
        ours, plain = costs["screen"], costs["plain"]
        work = f"The screen, a million OLH reports on 100 values, {name}"
        rows.append(
            [work, ours.show(" ms", 1e3), f"plain estimate: {plain.show(' ms', 1e3)}", (ours / plain).show("×")]
        )
    return rows


def growth() -> str:
    rows = []
    for users, size in ((1_000_000, 100), (10_000_000, 100), (100_000, 1000), (100_000, 10_000)):
        cells = [f"{users:,}", f"{size:,}"]
        for fake in (0, 0.01):
            arguments = map(str, (users, size, fake))
            taken, memory = json.loads(subprocess.check_output([sys.executable, __file__, *arguments]))
            cells += [rounded(taken), rounded(memory)]
        rows.append(cells)
    return table(["Reports", "Domain", "Honest, s", "Peak MiB", "1% fake, s", "Peak MiB"], rows)


if __name__ == "__main__":
    keep_freed_memory()
    made = collection(int(sys.argv[1]), int(sys.argv[2]), float(sys.argv[3]))
    print(json.dumps([seconds(partial(screen, *made)), peak_memory_mib()]))
