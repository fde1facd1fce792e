"""What OUE, SUE and the count-mean sketch share: a noisy bit for each cell, of which one is the user's own."""

from __future__ import annotations

import math
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from fairolh.protocols import packed_rows
from fairolh.protocols.bit_noise import ALL_WORDS, many_words, noisy_rows, odds_at_most, words_against
from fairolh.protocols.packed_protocols import BitPerValue
from fairolh.protocols.reports import Reports

if TYPE_CHECKING:
    from fairolh.arrays import Bytes, Counts, Words
    from fairolh.randomness import Randomness


class UnaryResponse:
    """The user's own bit is 1 for `own_words` of the 2^64 random words, and each other bit for `other_words`."""

    def __init__(self, width: int, own_words: int, other_words: int) -> None:
        self.width, self.own_words, self.other_words = width, own_words, other_words
        self.p, self.q = own_words / ALL_WORDS, other_words / ALL_WORDS

    @classmethod
    def symmetric(cls, epsilon: float, width: int) -> UnaryResponse:
        """Two users differ in two bits, so each bit is flipped under ε/2."""
        flipping = words_against(odds_at_most(epsilon / 2))
        return cls(width, ALL_WORDS - flipping, flipping)

    def perturb(self, cells: Words, randomness: Randomness) -> Bytes:
        rows = noisy_rows(len(cells), self.width, self.other_words, randomness)
        for block in packed_rows.blocks(rows):
            own_bits = many_words(len(cells[block]), randomness) < np.uint64(self.own_words)
            packed_rows.put_bits(rows[block], cells[block], own_bits)
        return rows

    def perturb_one(self, cell: int, randomness: Randomness) -> int:
        """With no branch on the cell or the noise, and no look-up by them."""
        is_own = np.arange(self.width) == cell
        thresholds = np.uint64(self.other_words) + is_own * np.uint64(self.own_words - self.other_words)
        return packed_rows.as_number(randomness.bits(self.width) < thresholds)


class UnaryEncoding(BitPerValue):
    """A report holds a noisy bit for each value, and supports the values whose bit is 1. There is no seed."""

    noise: UnaryResponse

    def _use(self, noise: UnaryResponse) -> None:
        self.noise, self.width, self.p, self.q_star = noise, noise.width, noise.p, noise.q

    def heaviest_reports(self, seeds: Words, weights: Counts) -> Reports:
        """The bits of all values that weigh above 0, as targets do."""
        return Reports.of_packed(seeds, packed_rows.repeated(weights > 0, len(seeds)), self.width)

    @cached_property
    def mean_exposure(self) -> float:
        """Every user's: a guess among the bits that are 1, or a blind one if there is none."""
        p, q, size = self.p, self.q_star, self.domain_size
        log_unset = math.log1p(-q)
        return (p * -math.expm1(size * log_unset) / q + (1 - p) * math.exp((size - 1) * log_unset)) / size
