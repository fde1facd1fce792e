"""Scores of candidates, and the exact chance that a string which nobody holds scores as high."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from fairolh.strings.keys import look_up

if TYPE_CHECKING:
    from fairolh.arrays import Bits, Counts, Floats
    from fairolh.strings.tables import Tables

POINTS_PER_DEVIATION, MOST_POINTS = 8, 32


class Scores:
    """Each cell counts up to four deviations, so that sharing one with a very common string does not make a find.

    A string that nobody holds reads a random cell of each row. So the law of its score is the convolution of the rows'
    histograms, whatever the noise and the other strings are.

    Attributes:
        surprise: For each score, −ln of the chance of at least that.
        deviation: Of the score.
    """

    def __init__(self, tables: Tables) -> None:
        # In bytes, four times as many cells stay in the cache.
        self.tables, self._points = tables, np.empty(tables.rows.shape, np.uint8)
        law = np.ones(1)
        for row, points in zip(tables.rows, self._points, strict=True):
            standard = (row - row.mean()) * (POINTS_PER_DEVIATION / max(float(row.std()), 1e-9))
            points[:] = np.rint(standard.clip(-MOST_POINTS, MOST_POINTS)) + MOST_POINTS
            law = np.convolve(law, np.bincount(points, minlength=2 * MOST_POINTS + 1) / len(row))
        self.surprise: Floats = -np.log(np.cumsum(law[::-1])[::-1].clip(1e-300, 1))
        self.deviation = POINTS_PER_DEVIATION * len(tables.rows) ** 0.5

    def of(self, keys: Bits) -> Counts:
        return look_up(self._points, keys)

    def needed(self, surprise: Floats | float) -> Counts:
        """The lowest score that has so much."""
        return np.asarray(np.searchsorted(self.surprise, surprise))
