"""The server's tables: for each pattern and cell, how many reports support that cell."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from fairolh.errors import FairOLHError
from fairolh.protocols.estimation import Estimate, Noise
from fairolh.protocols.shared_transform import MOST_ERROR
from fairolh.protocols.transform import Transform
from fairolh.strings.keys import look_up

if TYPE_CHECKING:
    from fairolh.arrays import Bits, Counts, Flags
    from fairolh.protocols.cyclic import CyclicSS


class Tables:
    """A key's support is one look-up in each row, however many users there are."""

    def __init__(self, protocol: CyclicSS, rows: np.ndarray, users: int) -> None:
        self.protocol, self.rows, self.users = protocol, rows, users
        self.background = protocol.k / protocol.domain_size
        """The chance, over the hashes, that a report supports a string that is not its user's."""

    @classmethod
    def of(cls, protocol: CyclicSS, tally: np.ndarray, patterns: range) -> Tables:
        """Each row is a convolution of a pattern with its counts."""
        if int(tally.sum(dtype=np.int64)) >= len(patterns) * 2**29:
            raise FairOLHError("These are too many reports for so few patterns. Use a sample of them.")
        rows = np.empty((len(patterns), protocol.domain_size), np.int32)
        transform = Transform(protocol.domain_size)
        for row, pattern in zip(rows, patterns, strict=True):
            row[:] = convolution(transform, tally[pattern], protocol.pattern_set.indicators([pattern])[0])
        return cls(protocol, rows, int(tally[patterns.start : patterns.stop].sum(dtype=np.int64)))

    def __add__(self, other: Tables) -> Tables:
        return Tables(self.protocol, self.rows + other.rows, self.users + other.users)

    @property
    def step(self) -> float:
        """What one more supporting report adds to an estimate."""
        return 1 / max(self.users, 1) / (self.protocol.p - self.background)

    @cached_property
    def variance(self) -> float:
        """Of the estimate of a string that nobody holds. It reads a random cell of each row, collisions and all."""
        return sum(float(row.var()) for row in self.rows) * self.step**2

    def estimate(self, keys: Bits) -> Estimate:
        p, background = self.protocol.p, self.background
        frequencies = (look_up(self.rows, keys) - self.users * background) * self.step
        # A holder's report is already among those that make the rows vary.
        if_all_hold = self.variance + max(p * (1 - p) - background * (1 - background), 0) * self.users * self.step**2
        estimate = Estimate(
            frequencies, np.sqrt(self.variance + (if_all_hold - self.variance) * frequencies.clip(0, 1))
        )
        estimate.noise = Noise(self.variance, if_all_hold, self.step)
        return estimate


def convolution(transform: Transform, counts: np.ndarray, pattern: Flags) -> Counts:
    """Rounding removes the FFT's error. Long rows share one transform where `shared_transform` shows that exact."""
    if transform.is_split:
        base = 1 << int(np.einsum("i,i", counts, counts, dtype=np.float64)).bit_length()
        if transform.convolution_error(1) * (np.count_nonzero(pattern) + 2) * base < MOST_ERROR:
            (spectrum,) = transform.forward((pattern + counts / (2.0 * base))[None])
            spectrum *= spectrum
            return np.asarray(np.rint(transform.inverse(spectrum) * base).astype(np.int64) & (base - 1))
    spectra = transform.forward(np.stack([counts, pattern]))
    return np.asarray(np.rint(transform.inverse(spectra[0] * spectra[1])).astype(np.int64))
