"""Lets a pattern and its counts share one FFT, where the result provably stays exact.

With X = T + N / 2H, the convolution of X with itself, times H, is H·(T * T) + N * T + (N * N) / 4H. If H is above
Σ N², the middle term is below H and the last below 1/4. So while the FFT's error stays below 1/4 too, rounding and
taking the rest mod H leaves N * T. Likewise the correlation of X with itself, rounded down, is that of T.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fairolh.hashing.patterns import Patterns
from fairolh.protocols.transform import LONGEST_WHOLE, Transform

if TYPE_CHECKING:
    from fairolh.arrays import Counts, Floats

FEWEST_IN_A_GROUP = 8
"""Each group costs two inverse transforms."""
MOST_ERROR = 1 / 4


class Group(NamedTuple):
    """Patterns whose spectra are summed before they are unpacked."""

    patterns: range
    base: int
    """H."""


def exact_groups(patterns: Patterns, tally: np.ndarray, transform: Transform) -> list[Group]:
    """As few as keep the error in bounds. There are none if the counts are too large."""
    if tally.dtype.kind != "u":
        return []
    squares, height = sums_and_squares(tally)[1], patterns.count
    folds = 1 if transform.length == patterns.domain_size else 2
    while height >= FEWEST_IN_A_GROUP:
        parts = [range(patterns.count)[start : start + height] for start in range(0, patterns.count, height)]
        groups = [Group(part, int(squares[part].sum()) + 1) for part in parts]
        # The squares of X sum to less than height·k + 2.
        error = folds * transform.convolution_error(height) * (height * patterns.k + 2)
        if error * max(group.base for group in groups) < MOST_ERROR:
            return groups
        height = -(-height // 2)
    return []


def unpacked_sums(
    patterns: Patterns, tally: np.ndarray, transform: Transform, groups: list[Group]
) -> tuple[Counts, Counts]:
    """Σ_b N_b * T_b, and how often each difference occurs within the patterns."""
    size = patterns.domain_size
    support, pairs = np.zeros((2, size), np.int64)
    packed = np.zeros(transform.length)
    spectrum, squared_parts = np.empty((2, transform.frequency_count), np.complex128)
    crossed_parts = np.empty(transform.frequency_count)
    for rows, base in groups:
        squared_parts[:], crossed_parts[:] = 0, 0
        for pattern in rows:
            sent = np.flatnonzero(tally[pattern] != 0)
            packed[:size] = patterns.indicators([pattern])[0]
            packed[sent] += tally[pattern][sent] / (2 * base)
            for some in transform.forward_in_parts(packed, spectrum):
                # For each a + bi, ab and a² + b²i. Both its square and its squared magnitude follow from those.
                crossed_parts[some] += spectrum[some].real * spectrum[some].imag
                parts = spectrum[some].view(np.float64)
                squared_parts[some] += np.square(parts, out=parts).view(np.complex128)
        spectrum.real, spectrum.imag = squared_parts.real - squared_parts.imag, 2 * crossed_parts
        support += _whole(transform.convolution(spectrum, size) * base) % base
        pairs += _whole(transform.correlation(squared_parts.real + squared_parts.imag, size) * base) // base
    return support, pairs


def sums_and_squares(tally: np.ndarray) -> tuple[Floats, Floats]:
    """Of each row. Long rows mostly hold zeros, which are quick to skip."""
    if tally.shape[1] <= LONGEST_WHOLE:
        return tally.sum(axis=1, dtype=np.float64), np.einsum("ij,ij->i", tally, tally, dtype=np.float64)
    rows = (row.compress(row != 0).astype(np.float64) for row in tally)
    sums, squares = np.transpose([(row.sum(), np.square(row).sum()) for row in rows])
    return sums, squares


def _whole(numbers: Floats) -> Counts:
    return np.rint(numbers).astype(np.int64)
