"""Decides which numbers of hits to keep: as many as some mixture of honest users explains."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from fairolh.defences import bit_rows
from fairolh.defences.evidence import chi_square_evidence
from fairolh.defences.sample import Rule, Sample

if TYPE_CHECKING:
    from fairolh.arrays import Counts, Floats

TAILS = np.array([0.01, 0.02, 0.04, 0.08, 0.15, 0.25, 0.4, 0.6])
"""The shares of honest reports that a rule may give up at either end. At the top, the least is always given up."""
MOST_MISFIT, MOST_EXCESS, PLAIN_MISFIT = 2.5, 2.5, 12.0
"""In nats for all kept cells, in standard deviations for the highest, and in nats for a misfit that needs a rule."""
CELLS_TO_TELL = 4
"""Too few hits look like a lower frequency, unless so many other cells say otherwise."""


class Cut:
    """`probe` has honest holders of the values and of others."""

    def __init__(self, values: Counts, seen: Sample, probe: Sample) -> None:
        self._values, self._seen, self._laws = values, seen.histogram(values), _honest_histograms(probe, values)

    @property
    def is_needed(self) -> bool:
        """A set may stand out only through reports that another rule has since set aside."""
        return _misfit(self._seen, self._laws)[0] > PLAIN_MISFIT

    def rule(self) -> Rule:
        """The widest range that fits or, if none does, the lowest cells."""
        shares = np.cumsum(self._laws, axis=1) / self._laws.sum(axis=1, keepdims=True)
        below = np.concatenate([[0], shares[0]])
        tops = {max(int(cell), 1) for cell in np.searchsorted(shares.min(axis=0), 1 - TAILS[:1])}
        tops |= {max(int(cell), 1) for cell in np.searchsorted(shares[0], 1 - TAILS)}
        if len(self._values) in tops and len(tops) > 1:  # To keep all cells would change nothing.
            tops = {min(top, len(self._values) - 1) for top in tops}
        bottoms = {0, *np.searchsorted(shares[0], TAILS).tolist()}
        ranges = [
            (fewest, most)
            for fewest in sorted(bottoms)
            for most in sorted(tops)
            if fewest == 0 or (most - fewest + 1 >= CELLS_TO_TELL and below[most + 1] - below[fewest] >= 1 - TAILS[-1])
        ]
        ranges.sort(key=lambda cells: below[cells[0]] - below[cells[1] + 1])
        return Rule(self._values, *next(filter(self._fits, ranges), (0, min(tops))))

    def _fits(self, cells: tuple[int, int]) -> bool:
        kept = slice(cells[0], cells[1] + 1)
        misfit, excess = _misfit(self._seen[kept], self._laws[:, kept])
        return misfit < MOST_MISFIT and excess < MOST_EXCESS


def _honest_histograms(probe: Sample, values: Counts) -> Counts:
    """That of users who hold none of the values, if there are any, and that of their holders."""
    laws = np.zeros((2, len(values) + 1), np.int64)
    is_member = np.isin(np.arange(probe.protocol.domain_size), values)
    for block, mask in probe:
        assert block.values is not None
        cells, holds = bit_rows.by_marks(block.supports, values, mask), is_member.take(block.values)
        laws[:, : len(cells)] += bit_rows.common(bit_rows.pack(np.stack([~holds, holds])), cells)
    return laws[laws.any(axis=1)]


def _misfit(histogram: Counts, laws: Counts) -> tuple[float, float]:
    """Of all cells and of the highest, by least squares, with the noise of both the reports and the simulation."""
    occur = (histogram + laws.sum(axis=0)) > 0
    if not occur.any():
        return np.inf, np.inf
    histogram, laws = histogram[occur], laws[:, occur]
    variances: Floats = histogram + 1.0
    for _ in range(2):
        scale = variances**-0.5
        weights = np.linalg.lstsq((laws * scale).T, histogram * scale)[0]
        expected = weights @ laws
        variances = np.abs(expected) + weights**2 @ (laws + 1) + 1
    residuals = (histogram - expected) / np.sqrt(variances)
    misfit = chi_square_evidence(np.sum(residuals**2), max(len(histogram) - len(laws), 1))
    return float(misfit), float(residuals[-1])
