"""The Bayesian inference attack, the paper's Algorithm 1."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from fairolh import checks
from fairolh.errors import FairOLHError
from fairolh.protocols.reports import Reports
from fairolh.randomness import Randomness, RandomSource

if TYPE_CHECKING:
    from fairolh.arrays import Counts, Words
    from fairolh.protocols.protocol import Protocol

CELLS_PER_BLOCK = 1 << 17


def infer_values(protocol: Protocol, observations: Reports | Sequence[Reports], rng: RandomSource = None) -> Counts:
    """Predicts each user's value: the one that most of their reports support, with ties broken at random.

    Args:
        observations: One `Reports` per collection, all with the same users in the same order.
    """
    rounds = [observations] if isinstance(observations, Reports) else list(observations)
    if not rounds:
        raise FairOLHError("The attack needs at least one observation.")
    checks.same_length(**{f"reports in observation {number}": seen for number, seen in enumerate(rounds, 1)})
    randomness, size = Randomness.of(rng), protocol.domain_size
    predictions = np.empty(len(rounds[0]), np.int64)
    height = max(1, CELLS_PER_BLOCK // size)
    for start in range(0, len(predictions), height):
        rows = slice(start, start + height)
        scores = np.zeros((len(predictions[rows]), size), np.min_scalar_type(len(rounds)))
        for seen in rounds:
            scores += protocol.supports(seen[rows])
        best = np.flatnonzero(scores == scores.max(axis=1, keepdims=True))
        firsts = np.searchsorted(best, np.arange(len(scores) + 1) * size)
        predictions[rows] = best[firsts[:-1] + randomness.below(np.diff(firsts), len(scores))] % size
    return predictions


def observe_again(
    protocol: Protocol, first: Reports, values: Words, total: int, redraw_hash: bool, randomness: Randomness
) -> list[Reports]:
    """`first`, then further collections from the same users, each with fresh noise."""
    if redraw_hash:
        return [first, *(protocol.privatize(values, randomness) for _ in range(total - 1))]
    return [first, *(Reports(first.seeds, protocol.respond(first.seeds, values, randomness)) for _ in range(total - 1))]
