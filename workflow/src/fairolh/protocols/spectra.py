"""The server of cyclic subset selection: convolutions with the patterns, by FFT."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from fairolh.hashing.patterns import Patterns
from fairolh.protocols.shared_transform import exact_groups, unpacked_sums
from fairolh.protocols.transform import LONGEST_WHOLE, Transform, next_smooth, prime_factors

if TYPE_CHECKING:
    from fairolh.arrays import Counts, Floats

CELLS_AT_ONCE = 1 << 22
LARGEST_FAST_FACTOR = 64
NO_POWER = 1e-6


class Spectra:
    """The patterns' transforms are kept if they are small, and else made again for each estimate."""

    def __init__(self, patterns: Patterns) -> None:
        self.patterns, self.size = patterns, patterns.domain_size
        # A large prime factor makes an FFT several times slower. A convolution of twice the length folds to the same.
        is_smooth = prime_factors(self.size)[-1] <= LARGEST_FAST_FACTOR
        self.length = self.size if is_smooth else next_smooth(2 * self.size)
        self._height = 1 if self.length > LONGEST_WHOLE else CELLS_AT_ONCE // self.length
        self._kept: np.ndarray | None = None
        self._power: Floats | None = None

    def support(self, tally: np.ndarray) -> Counts:
        """Σ_b N_b * T_b. Rounding to whole numbers removes the FFT's error."""
        if self._transform.is_split and (groups := exact_groups(self.patterns, tally, self._transform)):
            support, pairs = unpacked_sums(self.patterns, tally, self._transform, groups)
            self._set_power(pairs)
            return support
        total = np.zeros(self._transform.frequency_count, np.complex128)
        for rows, spectra in self._blocks():
            counts = self._transform.forward(tally[rows])
            counts *= spectra
            for row in counts:
                total += row
        return np.rint(self._transform.convolution(total, self.size)).astype(np.int64)

    @property
    def power(self) -> Floats:
        """λ(ω), the mean over patterns of |T̂(ω)|², for ω from 0 to d/2."""
        if self._power is None:
            for _ in self._blocks():
                pass
        assert self._power is not None
        return self._power

    def can_be_inverted(self) -> bool:
        """Whether no λ(ω) is 0. The first pattern or two nearly always show it."""
        power = np.zeros(self.size // 2 + 1)
        for pattern in range(self.patterns.count):
            power += np.abs(np.fft.rfft(self.patterns.indicators([pattern])[0])) ** 2
            if power.min() > NO_POWER:
                return True
        return False

    @cached_property
    def squared_weights(self) -> tuple[float, Floats]:
        """With w_b the weights of 1/λ that a report of pattern b gives: the means over b of Σ_j w_b(j)², and of
        Σ_(t in T_b) w_b(t + δ)² for each δ."""
        total, near = 0.0, np.zeros(self.size // 2 + 1, np.complex128)
        for rows in self._row_blocks():
            spectra = np.fft.rfft(self.patterns.indicators(range(self.patterns.count)[rows]))
            weights = spectra / self.power
            weights[:, 0] = 0
            squares = np.fft.irfft(weights, self.size) ** 2
            total += float(squares.sum())
            near += (np.fft.rfft(squares) * spectra.conj()).sum(axis=0)
        return total / self.patterns.count, np.fft.irfft(near, self.size) / self.patterns.count

    @cached_property
    def _transform(self) -> Transform:
        return Transform(self.length)

    def _row_blocks(self) -> list[slice]:
        return [slice(start, start + self._height) for start in range(0, self.patterns.count, self._height)]

    def _blocks(self) -> Iterator[tuple[slice, np.ndarray]]:
        """The first pass also sums the power."""
        if self._kept is not None:
            yield slice(None), self._kept
            return
        power = np.zeros(self._transform.frequency_count)
        for rows in self._row_blocks():
            spectra = self._transform.forward(self.patterns.indicators(range(self.patterns.count)[rows]))
            if self._power is None:
                squares = np.einsum("ij,ij->j", spectra.view(np.float64), spectra.view(np.float64))
                power += squares[0::2] + squares[1::2]
            yield rows, spectra
        if self._power is None:
            self._set_power(np.rint(self._transform.correlation(power, self.size)))
        self._kept = spectra if len(spectra) == self.patterns.count else None

    def _set_power(self, pairs: np.ndarray) -> None:
        """From how often each difference occurs within a pattern."""
        if self._power is None:
            self._power = np.fft.rfft(pairs).real / self.patterns.count
