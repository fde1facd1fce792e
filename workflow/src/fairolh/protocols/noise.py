"""Randomised response over g buckets."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from fairolh.arrays import Words
    from fairolh.randomness import Randomness

USERS_PER_BLOCK = 1 << 15


class RandomizedResponse:
    """Keeps a bucket with probability p = e^ε / (e^ε + g − 1), and gives each other with q = 1 / (e^ε + g − 1)."""

    def __init__(self, epsilon: float, g: int) -> None:
        self.g, self.q = g, 1 / (math.exp(epsilon) + g - 1)
        self.p = math.exp(epsilon) * self.q
        # Each other bucket owns this many of the 2^64 random words. Rounding up errs towards privacy.
        self.words_per_bucket = math.ceil(self.q * 2**64)

    def perturb(self, buckets: Words, randomness: Randomness) -> Words:
        reported = buckets.copy()
        for start in range(0, len(reported), USERS_PER_BLOCK):
            block = reported[start : start + USERS_PER_BLOCK]
            # Shifts 1 to g − 1 have probability q each. The rest is a shift by g, which keeps the bucket.
            shifts = np.minimum(randomness.bits(len(block)) // np.uint64(self.words_per_bucket), self.g - 1)
            block += shifts.astype(np.uint32) + 1
            np.minimum(block, block - np.uint32(self.g), out=block)
        return reported

    def perturb_one(self, bucket: int, randomness: Randomness) -> int:
        shift = min(int(randomness.bits(1)[0]) // self.words_per_bucket + 1, self.g)
        return (bucket + shift) % self.g
