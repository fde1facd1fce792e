"""Draws the subsets of subset selection."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from fairolh.protocols import packed_rows, packing
from fairolh.protocols.bit_noise import ALL_WORDS, many_words, noisy_rows, odds_at_most, words_against

if TYPE_CHECKING:
    from fairolh.arrays import Bytes, Counts, Words
    from fairolh.randomness import Randomness

SHORTFALL = 1.5
"""A first draw aims this many standard deviations below the size, so that few rows overshoot it."""


class SubsetSampler:
    """k of d values. The user's own is left out for `missing_words` of the 2^64 random words, and all else is even."""

    def __init__(self, epsilon: float, domain_size: int, k: int) -> None:
        self.domain_size, self.k = domain_size, k
        self.missing_words = words_against(odds_at_most(epsilon) * k / (domain_size - k))

    def perturb(self, values: Words, randomness: Randomness) -> Bytes:
        size = self.domain_size
        rows = np.empty((len(values), packing.row_bytes(size)), np.uint8)
        for block in packed_rows.blocks(rows):
            own = values[block]
            held = many_words(len(own), randomness) >= np.uint64(self.missing_words)
            if 2 * self.k <= size:
                rows[block] = even_subsets(size, own, self.k - held, randomness)
            else:  # Those that are left out are fewer, and so quicker to draw.
                left_out = even_subsets(size, own, size - 1 - self.k + held, randomness)
                rows[block] = left_out ^ packed_rows.repeated(np.ones(size, np.bool_), 1)
            packed_rows.put_bits(rows[block], own, held)
        return rows

    def perturb_one(self, value: int, randomness: Randomness) -> int:
        """Takes each other value with the chance needed / left, with no branch on the value or the noise.

        With 192 bits a choice, no subset's chance is off by a factor of over 1 + 2^-140.
        """
        held = int(randomness.bits(1)[0]) >= self.missing_words
        noise = randomness.bits(3 * self.domain_size).tobytes()
        needed, left, bits = self.k - held, self.domain_size - 1, []
        for candidate in range(self.domain_size):
            draw = int.from_bytes(noise[24 * candidate : 24 * candidate + 24], "little")
            is_other = candidate != value
            taken = is_other & ((draw * left) >> 192 < needed)
            bits.append(taken | ((candidate == value) & held))
            needed, left = needed - taken, left - is_other
        return packed_rows.as_number(bits)


def even_subsets(size: int, own: Words, wanted: Counts, randomness: Randomness) -> Bytes:
    """Packed rows with the own value's bit set, and `wanted` others. No step favours any, so they are exactly even.

    Independent bits are cheap, and bring most rows near their number. The rest are added one by one.
    """
    fewest = int(wanted.min())
    rate = max(0, fewest - SHORTFALL * math.sqrt(fewest)) / size
    rows, lacking = _first_draw(size, own, wanted, int(rate * ALL_WORDS), randomness)
    while len(over := np.flatnonzero(lacking < 0)):
        rate = max(0, rate - math.sqrt(fewest + 1) / size)
        rows[over], lacking[over] = _first_draw(size, own[over], wanted[over], int(rate * ALL_WORDS), randomness)
    _top_up(rows, size, lacking, randomness)
    return rows


def _first_draw(
    size: int, own: Words, wanted: Counts, words_for_one: int, randomness: Randomness
) -> tuple[Bytes, Counts]:
    if words_for_one:
        rows = noisy_rows(len(own), size, words_for_one, randomness)
    else:
        rows = np.zeros((len(own), packing.row_bytes(size)), np.uint8)
    packed_rows.put_bits(rows, own, True)
    return rows, wanted + 1 - packed_rows.ones_by_row(rows)


def _top_up(rows: Bytes, size: int, lacking: Counts, randomness: Randomness) -> None:
    """Each row tries random bits until it has set as many as it lacks."""
    flat, short = rows.reshape(-1), np.flatnonzero(lacking)
    starts, lacking = short * rows.shape[1], lacking[short]
    while count := len(starts):
        columns = many_words(-(-count // 2), randomness).view("<u4")[:count] // np.uint32(2**32 // size)
        if columns.max() >= size:  # What 2^32 leaves over would favour some values.
            continue
        places, masks = starts + (columns >> 3), np.uint8(1) << (columns & 7).astype(np.uint8)
        before = flat.take(places)
        flat[places] = before | masks
        lacking -= (before & masks) == 0
        short = np.flatnonzero(lacking != 0)
        starts, lacking = starts.take(short), lacking.take(short)
