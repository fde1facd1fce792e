"""A real FFT for convolutions, which stays in the cache however long it is."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from fairolh.arrays import Floats

LONGEST_WHOLE = 1 << 18
MOST_ROWS = 256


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

    def inverse(self, spectrum: np.ndarray) -> Floats:
        if not self.is_split:
            return np.fft.irfft(spectrum, self.length)
        columns = np.fft.ifft(spectrum.reshape(self._twiddles.shape))
        columns *= self._twiddles.conj()
        return np.fft.irfft(columns, self._grid[0], axis=0).reshape(-1)


def next_smooth(least: int) -> int:
    """A length from `least` up whose FFT is fast."""
    odd_parts: list[int] = [3**threes * 5**fives for threes in range(5) for fives in range(5)]
    return min(odd << (-(-least // odd) - 1).bit_length() for odd in odd_parts)
