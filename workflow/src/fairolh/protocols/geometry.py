"""A finite projective space, numbered so that its hyperplanes are the shifts of one set (Singer, 1938).

docs/indexed.md defines the numbering.
"""

from __future__ import annotations

import math
from functools import cached_property
from itertools import count
from typing import TYPE_CHECKING

import numpy as np

from fairolh.protocols.transform import Transform, next_smooth, prime_factors

if TYPE_CHECKING:
    from fairolh.arrays import Counts, Flags, Words

ADDITIONS_PER_POINT = 200
"""Three FFTs cost about as much as this many additions for each point."""


class ProjectiveSpace:
    """The smallest space over the field of `prime` elements with at least so many points.

    Points u and v are orthogonal if u + v mod `size` lies in one hyperplane.
    """

    def __init__(self, prime: int, least_points: int) -> None:
        self.prime, self.dimension = prime, 2
        self.size, self.hyperplane_size, self.overlap = prime + 1, 1, 0
        while self.size < least_points:
            self.size, self.hyperplane_size, self.overlap = self.size * prime + 1, self.size, self.hyperplane_size
            self.dimension += 1

    @cached_property
    def in_hyperplane(self) -> Flags:
        """The zeros of a longest linear recurrence, √size terms at a time."""
        if self.dimension == 2:  # Every such recurrence has this one zero.
            return np.asarray(np.arange(self.size) == 0)
        step, width = _primitive_step(self.prime, self.dimension), math.isqrt(self.size) + 1
        states = np.zeros((self.dimension, width), np.int64)
        states[-1, 0] = 1
        for term in range(1, width):
            states[:, term] = step @ states[:, term - 1] % self.prime
        leap, first_term = _power(step, width, self.prime), np.eye(self.dimension, dtype=np.int64)[0]
        zeros = np.empty((width, width), np.bool_)
        for row in zeros:
            terms = first_term @ states
            row[:] = terms // self.prime * self.prime == terms
            first_term = first_term @ leap % self.prime
        return zeros.ravel()[: self.size]

    @cached_property
    def hyperplane_last(self) -> Words:
        """All points: those outside the hyperplane and then those in it, each ascending."""
        points = np.arange(self.size, dtype=np.uint32)
        return np.concatenate([points[~self.in_hyperplane], points[self.in_hyperplane]])

    def orthogonal_sums(self, weights: np.ndarray, points: int) -> np.ndarray:
        """For each of the first `points`, the sum of the weights of the points orthogonal to it.

        The weights are those of the first len(weights) points. Whole numbers stay whole.
        """
        if self.hyperplane_size * min(len(weights), points) > ADDITIONS_PER_POINT * self.size:
            return self._sums_by_fft(weights, points)
        sums, backwards = np.zeros(points, weights.dtype), weights[::-1].copy()
        members = np.flatnonzero(self.in_hyperplane)
        for member in [*members.tolist(), *(members + self.size).tolist()]:
            start = member - len(weights) + 1  # Point v gets the weight of member − v.
            low, high = max(start, 0), min(member + 1, points)
            if low < high:
                sums[low:high] += backwards[low - start : high - start]
        return sums

    def _sums_by_fft(self, weights: np.ndarray, points: int) -> np.ndarray:
        reach = len(weights) + points - 1
        transform = Transform(next_smooth(reach))
        spectrum = transform.forward(np.resize(self.in_hyperplane, (1, reach)))[0]
        spectrum *= transform.forward(weights[None])[0].conj()
        sums = transform.inverse(spectrum)[:points]
        return sums if weights.dtype.kind == "f" else np.rint(sums).astype(np.int64)


def is_prime(number: int) -> bool:
    return prime_factors(number) == [number]


def next_prime(least: int) -> int:
    return next(filter(is_prime, count(least)))


def _primitive_step(prime: int, dimension: int) -> Counts:
    """The matrix that moves on the first recurrence of period prime^dimension − 1, by its coefficients as digits."""
    period, identity = prime**dimension - 1, np.eye(dimension, dtype=np.int64)
    factors = {*prime_factors(prime - 1), *prime_factors(period // (prime - 1))}
    step = np.eye(dimension, k=1, dtype=np.int64)
    for number in count(prime):  # A single coefficient never gives that period.
        step[-1] = [number // prime**place % prime for place in range(dimension)]
        if np.array_equal(_power(step, period, prime), identity) and not any(
            np.array_equal(_power(step, period // factor, prime), identity) for factor in factors
        ):
            break
    return step


def _power(matrix: Counts, exponent: int, prime: int) -> Counts:
    result = np.eye(len(matrix), dtype=np.int64)
    for bit in f"{exponent:b}":
        result = result @ result % prime
        if bit == "1":
            result = result @ matrix % prime
    return result
