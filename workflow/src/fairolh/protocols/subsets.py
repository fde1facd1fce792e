"""Subset selection (Ye and Barg, 2017)."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from fairolh import checks
from fairolh.protocols import packed_rows
from fairolh.protocols.optimum import best_subset_size, subset_rates
from fairolh.protocols.packed_protocols import BitPerValue
from fairolh.protocols.reports import Reports
from fairolh.protocols.subset_noise import SubsetSampler

if TYPE_CHECKING:
    from fairolh.arrays import Counts, Flags, Words


class SubsetSelection(BitPerValue):
    """A user sends k of the d values, as d bits. Their own is among them with probability p = k·e^ε / (k·e^ε + d − k),
    and the rest are drawn evenly. There is no seed. From one report and with no prior, every user's ASR is p / k.

    Args:
        k: By default that of least variance. A larger one exposes users less.
    """

    name, label = "ss", "Subsets"
    parameters: ClassVar[Mapping[str, type[int] | type[float]]] = {"k": int}

    def __init__(self, *, epsilon: float, domain_size: int, k: int | None = None, threads: int = 1) -> None:
        super().__init__(epsilon=epsilon, domain_size=domain_size, threads=threads)
        size = self.width = self.domain_size
        self.k = best_subset_size(self.epsilon, size) if k is None else checks.whole_number("k", k, 1, size - 1)
        self.p, self.q_star = subset_rates(self.epsilon, size, self.k)
        self.noise = SubsetSampler(self.epsilon, size, self.k)

    def well_formed(self, reports: Reports) -> Flags:
        """Those with exactly k values."""
        valid = np.empty(len(reports), np.bool_)
        for block in packed_rows.blocks(reports.bits):
            valid[block] = packed_rows.ones_by_row(reports.bits[block]) == self.k
        return valid

    def heaviest_reports(self, seeds: Words, weights: Counts) -> Reports:
        """The k values that weigh most, and of equals the lowest."""
        row = np.zeros(self.width, np.bool_)
        row[np.argsort(-weights, kind="stable")[: self.k]] = True
        return Reports.of_packed(seeds, packed_rows.repeated(row, len(seeds)), self.width)

    @cached_property
    def mean_exposure(self) -> float:
        return self.p / self.k
