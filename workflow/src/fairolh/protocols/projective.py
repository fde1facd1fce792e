"""Projective geometry response. docs/indexed.md defines its reports."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from fairolh import checks
from fairolh.errors import FairOLHError, NotApplicableError
from fairolh.protocols.estimation import frequencies_from_support
from fairolh.protocols.geometry import ProjectiveSpace, is_prime, next_prime
from fairolh.protocols.indexed import IndexedProtocol
from fairolh.protocols.noise import USERS_PER_BLOCK
from fairolh.protocols.reports import Pairs, Reports
from fairolh.randomness import Randomness

if TYPE_CHECKING:
    from fairolh.arrays import Counts, Flags, Floats, Words

MOST_POINTS = 1 << 25
"""Client and server each keep a few bytes for every point."""


class PGR(IndexedProtocol):
    """Values and reports are points of a projective space, and a report supports the values that are orthogonal to it
    (Feldman, Nelson, Nguyen and Talwar, 2022). Any two values share as many reports.

    The space is the smallest that holds the domain, so it has up to `prime` times d points, and at most 2^25.

    Args:
        prime: The size of the field. By default the first prime from e^ε + 1 up, or from d − 1 if that is less.
    """

    name, label = "pgr", "PGR"
    parameters: ClassVar[Mapping[str, type[int] | type[float]]] = {"prime": int}

    def __init__(self, *, epsilon: float, domain_size: int, prime: int | None = None, threads: int = 1) -> None:
        super().__init__(epsilon=epsilon, domain_size=domain_size, threads=threads)
        if prime is None:
            prime = next_prime(min(math.ceil(math.exp(self.epsilon) + 1), self.domain_size - 1))
        self.prime = checks.whole_number("prime", prime, 2, MOST_POINTS)
        if not is_prime(self.prime):
            raise FairOLHError(f"prime must be a prime number, not {self.prime:,}. Give one, or leave it out.")
        self.space = ProjectiveSpace(self.prime, self.domain_size)
        if self.space.size > MOST_POINTS:
            raise NotApplicableError(
                f"PGR with prime = {self.prime:,} needs {self.space.size:,} points for {self.domain_size:,} values, "
                f"and can keep {MOST_POINTS:,}. Give prime = {self._smaller_prime()}, or use the cyclic protocol."
            )
        self._set_design(self.space.size, self.space.hyperplane_size)
        shared = self.space.overlap
        self.q_star = shared * self._common + (self.space.hyperplane_size - shared) * self._rare

    def respond(self, seeds: Words, values: Words, randomness: Randomness) -> Words:
        points = np.empty(len(values), np.uint32)
        for start in range(0, len(values), USERS_PER_BLOCK):
            rows = slice(start, start + USERS_PER_BLOCK)
            drawn = self.space.hyperplane_last.take(self.noise.draw(len(values[rows]), randomness))
            # Of t − v and t − v + g, the one that has not wrapped below 0 or passed g is the lower.
            point = np.subtract(drawn, values[rows], out=points[rows])
            np.minimum(point, point + np.uint32(self.g), out=point)
        return points

    def respond_one(self, seed: int, value: int, randomness: Randomness) -> int:
        position = self.noise.position(int(randomness.bits(1)[0]))
        return (int(self.space.hyperplane_last[position]) - value) % self.g

    def supports(self, reports: Reports | Pairs) -> Flags:
        reports = Reports.of(reports)
        self.check_reports(reports)
        around = np.resize(self.space.in_hyperplane, self.g + self.domain_size)
        return np.asarray(np.lib.stride_tricks.sliding_window_view(around, self.domain_size)[reports.buckets])

    def frequencies(self, tally: np.ndarray, users: int, estimator: str = "unbiased") -> Floats:
        self.check_estimator(estimator)
        return frequencies_from_support(self, self.support_counts(tally), users, estimator)

    @property
    def _empty_buckets(self) -> int:
        """The windows of d points that fit between two of the hyperplane's."""
        points = np.flatnonzero(self.space.in_hyperplane)
        return int((np.diff(points, append=points[0] + self.g) - self.domain_size).clip(0).sum())

    def _sums_by_value(self, by_bucket: np.ndarray) -> np.ndarray:
        return self.space.orthogonal_sums(by_bucket, self.domain_size)

    def _sums_by_bucket(self, by_value: Counts) -> Counts:
        return self.space.orthogonal_sums(by_value, self.g)

    def _smaller_prime(self) -> int:
        """The largest whose space fits. That of 2 always does."""
        below = range(min(self.prime, math.isqrt(MOST_POINTS)), 1, -1)
        return next(q for q in below if is_prime(q) and ProjectiveSpace(q, self.domain_size).size <= MOST_POINTS)
