"""Extends the likeliest prefixes round by round, and keeps the whole strings that chance does not explain.

Each candidate has a chance beforehand, from its prefix and its symbols. Those of a round sum to at most 1, and do not
depend on the candidate's own cells. So each may spend that part of the rate of false finds.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fairolh.progress import listener
from fairolh.strings.extensions import Candidates, Pieces, empty_prefix, endings, symbol_chances
from fairolh.strings.scores import Scores

if TYPE_CHECKING:
    from fairolh.arrays import Counts, Floats
    from fairolh.strings.tables import Tables

MOST_PREFIXES, COMMON_STRINGS = 1 << 15, 100
"""How many go on to the next round, and about how many of a round's candidates are expected to be real."""
LOOKED_AT_PER_KEPT = 16


class Find(NamedTuple):
    symbols: list[int]
    is_cut: bool
    frequency: float
    error: float
    """Its standard error."""
    least: float
    """About the lowest estimate with which it would still have been found."""
    chance: float
    """Its part of the rate of false finds."""


class Search:
    """`tables` gives, for each round from the first, its own and those of it and all later ones together."""

    def __init__(
        self, lengths: Sequence[int], size: int, users: int, false_finds: float, budget: int, wide: int
    ) -> None:
        self._lengths, self._size, self._users = lengths, size, users
        self._false_finds, self._budget, self._wide = false_finds, budget, wide

    def run(self, tables: Iterator[tuple[Tables, Tables]]) -> list[Find]:
        finds: list[Find] = []
        prefixes, thorough, start = empty_prefix(), 1, 0
        for end, (own, pooled) in zip(self._lengths, tables, strict=True):
            ended, going_on = (
                Candidates(prefixes, each, self._budget // 2, thorough)
                for each in endings(start, end, symbol_chances(prefixes, self._size))
            )
            scores = Scores(pooled)
            finds += self._finds(ended, scores, is_cut=False)
            if end == self._lengths[-1]:
                finds += self._finds(going_on, scores, is_cut=True)
            else:
                prefixes, thorough = self._likeliest(going_on, Scores(own))
            listener.get()(1)
            start = end
            if not len(prefixes.keys):
                break
        return finds

    def _finds(self, candidates: Candidates, scores: Scores, is_cut: bool) -> list[Find]:
        part = 1 / (len(self._lengths) + 1)
        rows, columns, scored = _above(candidates, scores, int(scores.needed(-math.log(self._false_finds * part))))
        needed = scores.needed(-np.log(self._false_finds * part * candidates.chances(rows, columns)))
        passed = scored >= needed
        found, tables = candidates.pieces(rows[passed], columns[passed]), scores.tables
        frequencies, errors = tables.estimate(found.keys)
        # These users are a random part of all.
        shares = frequencies.clip(0, 1)
        errors = np.sqrt(errors**2 + shares * (1 - shares) * (1 / max(tables.users, 1) - 1 / self._users))
        least = frequencies - (scored - needed)[passed] / scores.deviation * math.sqrt(tables.variance)
        numbers = np.column_stack([frequencies, errors, least, found.chances * part]).tolist()
        return [Find(row[row >= 0].tolist(), is_cut, *each) for row, each in zip(found.symbols, numbers, strict=True)]

    def _likeliest(self, candidates: Candidates, scores: Scores) -> tuple[Pieces, int]:
        """With their chances for the next round, and how many of the first are sure enough to try every ending."""
        kept = min(MOST_PREFIXES, self._budget // 256)
        lowest = int(scores.needed(math.log(max(len(candidates) / (LOOKED_AT_PER_KEPT * kept), 1))))
        rows, columns, scored = _above(candidates, scores, lowest)
        odds = COMMON_STRINGS * candidates.chances(rows, columns) * _likelihood_ratios(scores.surprise)[scored]
        best = np.argsort(-odds, kind="stable")[: max(kept, np.count_nonzero(odds > 1))]
        pieces, real = candidates.pieces(rows[best], columns[best]), odds[best] / (1 + odds[best])
        frequencies = scores.tables.estimate(pieces.keys).frequencies
        weights = real * np.maximum(frequencies, max(math.sqrt(scores.tables.variance), 1e-12))
        order = np.lexsort((-weights, real < 0.5))[:kept]
        chosen = pieces._replace(chances=weights / weights[order].sum()).taken(order)
        thorough = min(int(np.count_nonzero(real >= 0.5)), self._wide)
        rest = thorough + np.argsort(-chosen.chances[thorough:], kind="stable")
        return chosen.taken(np.concatenate([np.arange(min(thorough, len(order))), rest])), thorough


def _above(candidates: Candidates, scores: Scores, lowest: int) -> tuple[Counts, Counts, Counts]:
    """The prefix, the ending and the score of those that score at least so much."""
    parts = [np.empty((3, 0), np.int64)]
    for first, keys in candidates.blocks():
        scored = scores.of(keys.ravel())
        high = np.flatnonzero(scored >= lowest)
        rows, columns = np.divmod(high, keys.shape[1])
        parts.append(np.stack([rows + first, columns, scored[high]]))
    rows, columns, scored = np.hstack(parts)
    return rows, columns, scored


def _likelihood_ratios(surprise: Floats) -> Floats:
    """How much likelier a score is for a real prefix of unknown frequency: about 1 / (p·ln² p), for a small p."""
    return np.asarray(np.exp(np.minimum(surprise, 200)) / (2 + surprise**2))
