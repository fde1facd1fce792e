"""Noise for reports of many bits: exact, and sparing of random bytes."""

from __future__ import annotations

import math
import os
from bisect import bisect_right
from fractions import Fraction
from functools import lru_cache
from itertools import accumulate
from typing import TYPE_CHECKING

import numpy as np

from fairolh.protocols import packing

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from fairolh.arrays import Bytes
    from fairolh.randomness import Randomness

ALL_WORDS = 2**64
FEWEST_WORDS_FOR_OPENSSL = 1 << 8
BYTES_PER_DRAW = 1 << 16
UNDECIDED = 255
"""The rarest byte doubles as the mark of a prefix that needs more bits, since those give it as well."""


def odds_at_most(epsilon: float) -> Fraction:
    """e^ε, less what `math.exp` may have rounded up."""
    return Fraction(math.nextafter(math.exp(epsilon), 0))


def words_against(odds: Fraction) -> int:
    """How many of the 2^64 words give the outcome of chance 1 / (1 + odds). Rounding up errs towards privacy."""
    return math.ceil(ALL_WORDS / (1 + odds))


def many_words(count: int, randomness: Randomness) -> NDArray[np.uint64]:
    """`randomness.bits`, but a large secure draw comes from OpenSSL's generator, which is many times as fast.

    OpenSSL seeds itself from the system. Fresh bytes go in before each draw, so that copies of a process or of a
    virtual machine do not share their noise.
    """
    if count < FEWEST_WORDS_FOR_OPENSSL or not randomness.is_secure:
        return randomness.bits(count)
    try:
        import ssl
    except ImportError:  # Python can be built without it.
        return randomness.bits(count)
    ssl.RAND_add(os.urandom(32), 32)
    return np.frombuffer(ssl.RAND_bytes(8 * count), np.uint64)


def noisy_rows(users: int, width: int, words_for_one: int, randomness: Randomness) -> Bytes:
    """Packed rows of independent bits, each of them 1 with a chance of exactly `words_for_one` / 2^64."""
    rows = np.empty((users, packing.row_bytes(width)), np.uint8)
    flat, sampler = rows.reshape(-1), _byte_sampler(words_for_one)
    for start in range(0, len(flat), BYTES_PER_DRAW):
        sampler.fill(flat[start : start + BYTES_PER_DRAW], randomness)
    if width % 8:
        rows[:, -1] &= np.uint8((1 << width % 8) - 1)
    return rows


class ByteSampler:
    """Draws eight noisy bits at once. Each byte owns the stretch of the 512-bit numbers that is its exact chance.

    A number's first 16 bits nearly always decide, and its first 64 all but always. The rest are drawn only if needed.
    """

    def __init__(self, words_for_one: int) -> None:
        ones = (byte.bit_count() for byte in range(255))
        self.ends = list(accumulate(words_for_one**n * (ALL_WORDS - words_for_one) ** (8 - n) for n in ones))
        self.end_words = np.array([end >> 448 for end in self.ends], np.uint64)
        end_prefixes = (self.end_words >> np.uint64(48)).astype(np.intp)
        self.by_prefix = np.bincount(end_prefixes, minlength=1 << 16).cumsum().astype(np.uint8)
        self.by_prefix[end_prefixes] = UNDECIDED

    def fill(self, out: Bytes, randomness: Randomness) -> None:
        prefixes = many_words(-(-len(out) // 4), randomness).view("<u2")[: len(out)]
        self.by_prefix.take(prefixes, out=out, mode="wrap")  # The default mode would copy `out`.
        undecided = np.flatnonzero(out == UNDECIDED)
        rests = many_words(len(undecided), randomness) >> np.uint64(16)
        words = prefixes[undecided].astype(np.uint64) << np.uint64(48) | rests
        drawn = self.end_words.searchsorted(words)
        for tie in np.flatnonzero(self.end_words.take(drawn, mode="clip") == words):
            rest = int.from_bytes(randomness.bits(7).tobytes(), "little")
            drawn[tie] = bisect_right(self.ends, int(words[tie]) << 448 | rest)
        out[undecided] = drawn


_byte_sampler = lru_cache(maxsize=16)(ByteSampler)
