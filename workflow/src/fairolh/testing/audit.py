"""Tests the worst seed and values on fresh reports, so that the search that found them cannot raise a false alarm."""

import math
from dataclasses import dataclass

import numpy as np

from fairolh.arrays import Counts
from fairolh.protocols.protocol import Protocol
from fairolh.protocols.reports import Reports
from fairolh.randomness import Randomness
from fairolh.testing.chance import highest_rate, lowest_rate
from fairolh.testing.suspects import DOUBT, Suspect, send, worst_pair, worst_values

FALSE_ALARM = 1e-5
BATCHES_BY_LOOK = (1, 4, 16)
"""A suspect gets the next, longer look only while it seems to leak. A batch is half of `users`, on each side."""
SEEMS_TO_LEAK = 1.5
"""In standard deviations."""


@dataclass(frozen=True)
class Audit:
    """What `check_protocol` can show of a protocol's ε, and what it could have missed. Print it to read it in words.

    It weighs reports that support one value and not another. Nothing here bounds a leak through some other trait of a
    report, one between two values alone, or one on a few seeds that still add some noise.

    Attributes:
        claimed_epsilon: The protocol's own.
        demonstrated_epsilon: The true ε is at least this, but for a chance of 1 in 100,000.
        value: The value that showed it.
        seed: The seed that showed it, or None for the seeds that clients draw.
        possible_epsilon: With 95% confidence, no value has a larger ε against the others, on average over the seeds.
            It is infinite where the reports were too few to tell.
        possible_noiseless_share: With 95% confidence, at most this share of the pairs of a seed and a value add no
            noise, so that their reports always support the value.
    """

    claimed_epsilon: float
    demonstrated_epsilon: float
    value: int
    seed: int | None
    possible_epsilon: float
    possible_noiseless_share: float

    def __str__(self) -> str:
        share = self.possible_noiseless_share
        epsilon = f"ε up to {self.possible_epsilon:.4g}" if math.isfinite(self.possible_epsilon) else "any ε"
        if share > 0.1:
            noiseless = f"or no noise on up to {math.ceil(100 * share)}% of the pairs of a seed and a value"
        elif share:
            noiseless = f"or no noise on up to 1 in {math.floor(1 / share):,} pairs of a seed and a value"
        else:
            noiseless = "but every seed adds noise to every value"
        return (
            f"Demonstrated: ε ≥ {self.demonstrated_epsilon:.4g}, on {Suspect(self.value, self.seed)}, where "
            f"{self.claimed_epsilon:g} is claimed (false alarms: 1 in {1 / FALSE_ALARM:,.0f}).\n"
            f"Not ruled out, at {1 - DOUBT:.0%} confidence: {epsilon} on one value, {noiseless}."
        )


def audit_privacy(protocol: Protocol, users: int, randomness: Randomness) -> Audit:
    values, possible_epsilon = worst_values(protocol, users, randomness)
    pair, noiseless_share = worst_pair(protocol, users, randomness)
    suspects = list(dict.fromkeys([*values, pair]))
    risk = FALSE_ALARM / len(suspects)
    shown = {suspect: _demonstrated(protocol, suspect, users // 2, risk, randomness) for suspect in suspects}
    worst = max(suspects, key=lambda suspect: shown[suspect])
    return Audit(protocol.epsilon, shown[worst], worst.value, worst.seed, possible_epsilon, noiseless_share)


def _demonstrated(protocol: Protocol, suspect: Suspect, batch: int, risk: float, randomness: Randomness) -> float:
    """A lower bound on ε that is wrong with probability at most `risk`."""
    risk_per_rate = risk / (4 * len(BATCHES_BY_LOOK))
    ratio, bound = 1.0, math.exp(protocol.epsilon)
    for batches in BATCHES_BY_LOOK:
        likely, unlikely = np.sum([_fresh_counts(protocol, suspect, batch, randomness) for _ in range(batches)], axis=0)
        trials = batches * batch
        ratios = lowest_rate(likely, trials, risk_per_rate) / highest_rate(unlikely, trials, risk_per_rate)
        ratio = max(ratio, ratios.max())
        seems_to_leak = likely - bound * unlikely > SEEMS_TO_LEAK * np.sqrt(likely + bound**2 * unlikely)
        if ratio > bound or not seems_to_leak.any():
            break
    return math.log(ratio)


def _fresh_counts(protocol: Protocol, suspect: Suspect, count: int, randomness: Randomness) -> Counts:
    """Reports for the suspect and against it: first under the value that they favour, then under the other."""
    size = protocol.domain_size
    seeds = None if suspect.seed is None else np.full(count, suspect.seed, np.uint32)
    rivals = (suspect.value + 1 + randomness.below(size - 1, count)) % size
    own, theirs = (send(protocol, seeds, values, randomness) for values in (np.full(count, suspect.value), rivals))
    own_for, own_against = _for_and_against(protocol, own, suspect.value, rivals)
    their_for, their_against = _for_and_against(protocol, theirs, suspect.value, rivals)
    return np.array([[own_for, their_against], [their_for, own_against]])


def _for_and_against(protocol: Protocol, reports: Reports, value: int, rivals: Counts) -> tuple[int, int]:
    speak_for = speak_against = 0
    for rows, supported in protocol.supports_in_blocks(reports):
        ours, theirs = supported[:, value], supported[np.arange(len(supported)), rivals[rows]]
        speak_for += int(np.count_nonzero(ours & ~theirs))
        speak_against += int(np.count_nonzero(theirs & ~ours))
    return speak_for, speak_against
