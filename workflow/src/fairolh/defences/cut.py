"""Decides which numbers of hits to keep: as many as some mixture of honest users explains."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from fairolh.defences import bit_rows
from fairolh.defences.evidence import chi_square_evidence
from fairolh.defences.sample import Rule, Sample, count_hits, hits_of

if TYPE_CHECKING:
    from fairolh.arrays import Counts, Floats

LEAST_KEPT, CHEAP_TO_LOSE = 0.4, 0.01
"""Shares of honest reports. One rule keeps at least the first, and always gives up a tail as small as the second."""
MOST_MISFIT, MOST_EXCESS = 2.5, 2.5
"""In nats for all kept cells, and in standard deviations for the outermost."""


def choose_rule(values: Counts, seen: Sample, probe: Sample) -> Rule:
    """`probe` has honest holders of these values and of others."""
    histogram, laws = seen.histogram(values), _honest_histograms(probe, values)
    most = _last_cell_to_keep(histogram, laws)
    if len(values) < seen.protocol.domain_size:  # Few hits are also what a lower frequency gives.
        return Rule(values, 0, max(most, 1))
    fewest = len(values) - _last_cell_to_keep(histogram[::-1], laws[:, ::-1])
    if laws[:, : most + 1].sum() >= laws[:, fewest:].sum():
        return Rule(values, 0, most)
    return Rule(values, fewest, len(values))


def _honest_histograms(probe: Sample, values: Counts) -> Counts:
    """That of users who hold none of the values, if there are any, and that of their holders."""
    laws = np.zeros((2, len(values) + 1), np.int64)
    is_member = np.isin(np.arange(probe.protocol.domain_size), values)
    for block, mask in probe:
        hits, holds = hits_of(block, values), is_member[block.values]
        for law, users in zip(laws, bit_rows.pack(np.stack([~holds, holds])), strict=True):
            law += count_hits(hits, mask & users, len(values))
    return laws[laws.any(axis=1)]


def _last_cell_to_keep(histogram: Counts, laws: Counts) -> int:
    shares = np.cumsum(laws, axis=1) / laws.sum(axis=1, keepdims=True)
    lowest = int(np.searchsorted(shares[0], LEAST_KEPT))
    highest = int(np.searchsorted(shares.min(axis=0), 1 - CHEAP_TO_LOSE))
    fitting = (last for last in range(highest, lowest, -1) if _fits(histogram[: last + 1], laws[:, : last + 1]))
    return next(fitting, lowest)


def _fits(histogram: Counts, laws: Counts) -> bool:
    """By weighted least squares, with the noise of both the reports and the simulation."""
    occur = (histogram + laws.sum(axis=0)) > 0
    histogram, laws = histogram[occur], laws[:, occur]
    variances: Floats = histogram + 1.0
    for _ in range(2):
        scale = variances**-0.5
        weights = np.linalg.lstsq((laws * scale).T, histogram * scale)[0]
        expected = weights @ laws
        variances = np.abs(expected) + weights**2 @ (laws + 1) + 1
    residuals = (histogram - expected) / np.sqrt(variances)
    misfit = chi_square_evidence(np.sum(residuals**2), max(len(histogram) - len(laws), 1))
    return bool(misfit < MOST_MISFIT and residuals[-1] < MOST_EXCESS)
