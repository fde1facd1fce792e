"""Measures poisoning with chosen and with assigned seeds, on the reports of a comparison."""

from __future__ import annotations

from typing import TYPE_CHECKING, TypedDict

import numpy as np

from fairolh.attacks.distortion import distort_with_assigned_seeds, distort_with_chosen_seeds
from fairolh.attacks.mga import poison_from_pool, poison_with_assigned_seeds
from fairolh.metrics import gain, utility_loss
from fairolh.protocols.aggregator import Aggregator

if TYPE_CHECKING:
    from fairolh.arrays import Counts, Floats, Words
    from fairolh.protocols.reports import Reports
    from fairolh.runs.run import Run

POOL_PER_CANDIDATE, LARGEST_POOL = 40, 1 << 21
"""Attackers draw their κ candidates from a pool of valid seeds. One of 40·κ costs them about 1% of κ."""


class Harm(TypedDict):
    gain: float
    targets_supported: float
    """By a targeted report, on average."""
    uloss: float
    """Under the untargeted attack."""


class Poisoned(TypedDict):
    attackers: int
    targets: int
    target_frequency: float
    honest_uloss: float
    attacks: dict[str, Harm]


def measure_poisoning(
    run: Run, seeds: Words, honest: Aggregator, truth: Floats, attackers: int, targets: Counts, kappa: int
) -> Poisoned:
    before = honest.frequencies()

    def after(forged: Reports) -> Floats:
        return Aggregator(run.protocol, verify=False).merge(honest).add(forged).frequencies()

    harms = {
        name: Harm(
            gain=round(gain(before, after(targeted), targets), 9),
            targets_supported=float(run.protocol.targets_supported(targeted, targets.astype(np.uint32)).mean()),
            uloss=round(utility_loss(after(untargeted), truth), 9),
        )
        for name, (targeted, untargeted) in _attacks(run, seeds, truth, attackers, targets, kappa).items()
    }
    return Poisoned(
        attackers=attackers,
        targets=len(targets),
        target_frequency=round(float(truth[targets].sum()), 12),
        honest_uloss=round(utility_loss(before, truth), 9),
        attacks=harms,
    )


def _attacks(
    run: Run, honest_seeds: Words, truth: Floats, attackers: int, targets: Counts, kappa: int
) -> dict[str, tuple[Reports, Reports]]:
    """The targeted and the untargeted reports of each. All seeds are valid, so a server that verifies stops none."""
    protocol, stream = run.protocol, run.randomness("assignment")
    size = min(POOL_PER_CANDIDATE * kappa, LARGEST_POOL)
    pool = honest_seeds[:size]
    if len(pool) < size:
        pool = np.concatenate([pool, protocol.draw_seeds(size - len(pool), stream)[0]])
    assigned, _ = protocol.draw_seeds(attackers, stream)
    return {
        "lying": (
            protocol.privatize(targets[stream.below(len(targets), attackers)], stream, seeds=assigned),
            protocol.privatize(np.full(attackers, truth.argmin()), stream, seeds=assigned),
        ),
        "assigned": (
            poison_with_assigned_seeds(protocol, assigned, targets),
            distort_with_assigned_seeds(protocol, assigned, len(honest_seeds), stream),
        ),
        "chosen": (
            poison_from_pool(protocol, pool, None, attackers, targets, kappa, stream),
            distort_with_chosen_seeds(protocol, pool[:kappa], attackers),
        ),
    }
