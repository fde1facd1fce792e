"""Searches for the seed and the value that leak most.

A report that supports a value and not another one speaks *for* that value, and the reverse speaks *against* it. A sound
protocol makes either exactly e^ε times as likely under the value that it favours, so any more is a leak.
"""

import inspect
import math
from typing import NamedTuple

import numpy as np

from fairolh.arrays import Counts, Flags, Floats, Words
from fairolh.protocols.protocol import Protocol
from fairolh.protocols.reports import Reports
from fairolh.randomness import Randomness
from fairolh.testing.chance import highest_rate, lowest_rate

DOUBT = 0.05
"""The chance that a bound on what was missed is wrong."""
SURVEY_BATCHES = 3
FIRST_REPORTS_PER_PAIR, NARROWING = 24, 6


class Suspect(NamedTuple):
    value: int
    seed: int | None = None
    """None stands for the seeds that clients draw."""

    def __str__(self) -> str:
        return f"value {self.value}" if self.seed is None else f"value {self.value} with seed {self.seed}"


def send(protocol: Protocol, seeds: Words | None, values: Counts, randomness: Randomness) -> Reports:
    """By `privatize` wherever that takes the seeds, since a subclass may have put its noise there."""
    if seeds is None:
        return protocol.privatize(values, randomness)
    if "seeds" in inspect.signature(protocol.privatize).parameters:
        return protocol.privatize(values, randomness, seeds=seeds)
    return protocol.reports_for(seeds, values.astype(np.uint32), randomness)


def worst_values(protocol: Protocol, users: int, randomness: Randomness) -> tuple[list[Suspect], float]:
    """The worst value by reports for it and by those against it, and an ε that no value exceeds by either.

    The ratios are those of one value against all others, on average over the seeds.
    """
    size = protocol.domain_size
    held, own_for, own_against, others_for, others_against = np.zeros((5, size))
    for batch in range(SURVEY_BATCHES):
        values = np.arange(batch * users, (batch + 1) * users) % size
        held += np.bincount(values, minlength=size)
        for rows, supported in protocol.supports_in_blocks(protocol.privatize(values, randomness)):
            own, speaks_for, speaks_against = _evidence(supported, values[rows])
            own_for += np.bincount(values[rows], speaks_for, size)
            own_against += np.bincount(values[rows], speaks_against, size)
            others_for += np.count_nonzero(supported[~own], axis=0)
            others_against += np.count_nonzero(~supported[own], axis=0)

    rest, risk = held.sum() - held, DOUBT / (4 * size)
    suspects, ratios = set(), []
    kinds = ((own_for, held, others_for, rest), (others_against, rest, own_against, held))
    for likely, likely_trials, unlikely, unlikely_trials in kinds:
        excess = _rate(likely, likely_trials) - math.exp(protocol.epsilon) * _rate(unlikely, unlikely_trials)
        suspects.add(int(np.where(held > 0, excess, -np.inf).argmax()))
        most, least = highest_rate(likely, likely_trials, risk), lowest_rate(unlikely, unlikely_trials, risk)
        with np.errstate(divide="ignore"):
            ratios.append(np.max(most / least))
    return [Suspect(value) for value in sorted(suspects)], math.log(max(ratios))


def worst_pair(protocol: Protocol, users: int, randomness: Randomness) -> tuple[Suspect, float]:
    """The worst pair of a seed and a value, and a bound on the share of pairs that add no noise.

    Each round spends `users` reports on the pairs that are left, and keeps the worst sixth.
    """
    seeds, values, are_all = _pairs(protocol, users // FIRST_REPORTS_PER_PAIR, randomness)
    total_for, total_against = np.zeros((2, len(seeds)))
    showed_noise = np.zeros(len(seeds), np.bool_)
    left, bound = np.arange(len(seeds)), math.exp(protocol.epsilon)
    while len(left) > 1:
        senders = np.repeat(left, users // len(left))
        for rows, supported in protocol.supports_in_blocks(send(protocol, seeds[senders], values[senders], randomness)):
            own, speaks_for, speaks_against = _evidence(supported, values[senders[rows]])
            total_for += np.bincount(senders[rows], speaks_for, len(seeds))
            total_against += np.bincount(senders[rows], speaks_against, len(seeds))
            showed_noise[senders[rows][~own]] = True
        excess = (total_for - bound * total_against) / np.sqrt(1 + total_for + bound**2 * total_against)
        left = left[np.argsort(-excess[left], kind="stable")[: math.ceil(len(left) / NARROWING)]]

    # A pair that adds no noise can never have shown any, however the search went.
    silent = np.count_nonzero(~showed_noise)
    share = silent / len(seeds) if are_all else highest_rate(silent, len(seeds), DOUBT)
    seed = int(seeds[left[0]]) if protocol.seed_count > 1 else None
    return Suspect(int(values[left[0]]), seed), float(share)


def _pairs(protocol: Protocol, most: int, randomness: Randomness) -> tuple[Words, Counts, bool]:
    """Every honest seed with every value or, where those are too many, a sample; and which of the two it is."""
    size = protocol.domain_size
    if protocol.seed_count * size > most:
        return protocol.draw_seeds(most, randomness)[0], randomness.below(size, most), False
    seeds = np.arange(protocol.seed_count, dtype=np.uint32)
    seeds = seeds[protocol.accepts(seeds)]
    return np.repeat(seeds, size), np.tile(np.arange(size), len(seeds)), True


def _evidence(supported: Flags, values: Counts) -> tuple[Flags, Floats, Floats]:
    """Whether each report supports its value, and beside what share of the others it speaks for it, and against it."""
    own = supported[np.arange(len(values)), values]
    others_supported = (np.count_nonzero(supported, axis=1) - own) / (supported.shape[1] - 1)
    return own, np.where(own, 1 - others_supported, 0), np.where(own, 0, others_supported)


def _rate(hits: Floats, trials: Floats) -> Floats:
    return np.asarray(hits / np.maximum(trials, 1))
