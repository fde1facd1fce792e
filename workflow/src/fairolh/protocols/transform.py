"""A real FFT for convolutions, which stays in the cache however long it is."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from fairolh.arrays import Floats

LONGEST_WHOLE = 1 << 18
MOST_ROWS = 640
FREQUENCIES_IN_CACHE = 1 << 15


class Transform:
    """A long sequence is laid out as a grid, and transformed by columns and then by rows (Cooley and Tukey).

    Its frequencies then come in an order of their own, which products of spectra do not mind.
    """

    def __init__(self, length: int) -> None:
        self.length, self.is_split = length, length > LONGEST_WHOLE
        self.frequency_count = length // 2 + 1
        if self.is_split:
            rows = next(rows for rows in range(MOST_ROWS, 0, -1) if length % rows == 0)
            self._grid = rows, length // rows
            turns = np.outer(np.arange(rows // 2 + 1), np.arange(length // rows)) / length
            self._twiddles = np.exp(-2j * np.pi * turns)
            self.frequency_count = self._twiddles.size

    def forward(self, sequences: np.ndarray) -> np.ndarray:
        """Of each row, filled up with zeros."""
        if not self.is_split:
            return np.fft.rfft(sequences, self.length)
        padded = np.zeros((len(sequences), self.length))
        padded[:, : sequences.shape[1]] = sequences
        spectra = np.fft.rfft(padded.reshape(-1, *self._grid), axis=1)
        spectra *= self._twiddles
        return np.fft.fft(spectra, out=spectra).reshape(len(sequences), -1)

    def forward_in_parts(self, sequence: Floats, spectrum: np.ndarray) -> Iterator[slice]:
        """Fills `spectrum` from a sequence of the whole, split length. It yields each part while it is cached."""
        grid = np.fft.rfft(sequence.reshape(self._grid), axis=0, out=spectrum.reshape(self._twiddles.shape))
        width = grid.shape[1]
        height = 2 * max(1, FREQUENCIES_IN_CACHE // width // 2)  # NumPy transforms two rows at once.
        for start in range(0, len(grid), height):
            rows = grid[start : start + height]
            rows *= self._twiddles[start : start + height]
            np.fft.fft(rows, out=rows)
            yield slice(start * width, (start + height) * width)

    def inverse(self, spectrum: np.ndarray) -> Floats:
        if not self.is_split:
            return np.fft.irfft(spectrum, self.length)
        columns = np.fft.ifft(spectrum.reshape(self._twiddles.shape))
        for row, twiddles in zip(columns, self._twiddles, strict=True):
            row *= twiddles.conj()
        return np.fft.irfft(columns, self._grid[0], axis=0).reshape(-1)

    def convolution(self, product: np.ndarray, size: int) -> Floats:
        """Mod `size`, from a product of spectra. The length is `size`, or at least twice that."""
        sums = self.inverse(product)
        return sums if self.length == size else sums[:size] + sums[size : 2 * size]

    def correlation(self, power: Floats, size: int) -> Floats:
        """As `convolution`, from squared magnitudes. Lags below 0 lie at the far end."""
        sums = self.inverse(power)
        return sums if self.length == size else sums[:size] + sums[-size:]

    def convolution_error(self, terms: int) -> float:
        """At most, for any entry of a sum of so many convolutions of sequences with themselves, over their squares.

        It takes three transforms, each within the bound of Gentleman and Sande (1966), and the sum.
        """
        one_transform = 1.06 * sum((2 * factor) ** 1.5 for factor in prime_factors(self.length))
        return float((3 * one_transform + terms + 8) * 2.0**-53)


def prime_factors(number: int) -> list[int]:
    """Ascending, each as often as it divides the number."""
    factors, divisor = [], 2
    while divisor * divisor <= number:
        if number % divisor:
            divisor += 1
        else:
            factors.append(divisor)
            number //= divisor
    return [*factors, number] if number > 1 else factors


def next_smooth(least: int) -> int:
    """A length from `least` up whose FFT is fast."""
    odd_parts: list[int] = [3**threes * 5**fives for threes in range(5) for fives in range(5)]
    return min(odd << (-(-least // odd) - 1).bit_length() for odd in odd_parts)
