"""Subset selection (Ye and Barg, 2017)."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from fairolh import checks
from fairolh.protocols import packed_rows, packing
from fairolh.protocols.bit_vectors import BitVectorProtocol
from fairolh.protocols.optimum import best_subset_size, subset_rates
from fairolh.protocols.reports import Pairs, Reports
from fairolh.protocols.subset_noise import SubsetSampler

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from fairolh.arrays import Bytes, Counts, Flags, Floats, Words
    from fairolh.randomness import Randomness


class SubsetSelection(BitVectorProtocol):
    """A user sends k of the d values, as d bits. Their own is among them with probability p = k·e^ε / (k·e^ε + d − k),
    and the rest are drawn evenly. There is no seed. From one report and with no prior, every user's ASR is p / k.

    Args:
        k: By default that of least variance. A larger one exposes users less.
    """

    name, label = "ss", "Subsets"
    parameters: ClassVar[Mapping[str, type[int] | type[float]]] = {"k": int}
    seed_count = 1

    def __init__(self, *, epsilon: float, domain_size: int, k: int | None = None, threads: int = 1) -> None:
        super().__init__(epsilon=epsilon, domain_size=domain_size, threads=threads)
        size = self.width = self.domain_size
        self.k = best_subset_size(self.epsilon, size) if k is None else checks.whole_number("k", k, 1, size - 1)
        self.p, self.q_star = subset_rates(self.epsilon, size, self.k)
        self.noise = SubsetSampler(self.epsilon, size, self.k)

    def respond(self, seeds: Words, values: Words, randomness: Randomness) -> Flags:
        return packing.unpack(self.noise.perturb(values, randomness), self.width)

    def respond_packed(self, seeds: Words, values: Words, randomness: Randomness) -> Bytes:
        if type(self).respond is not SubsetSelection.respond:  # A subclass responds in its own way.
            return super().respond_packed(seeds, values, randomness)
        return self.noise.perturb(values, randomness)

    def respond_one(self, seed: int, value: int, randomness: Randomness) -> int:
        return self.noise.perturb_one(value, randomness)

    def supports(self, reports: Reports | Pairs) -> Flags:
        return Reports.of(reports, self.width).unpacked()

    def well_formed(self, reports: Reports) -> Flags:
        """Those with exactly k values."""
        valid = np.empty(len(reports), np.bool_)
        for block in packed_rows.blocks(reports.bits):
            valid[block] = packed_rows.ones_by_row(reports.bits[block]) == self.k
        return valid

    def add_to_tally(self, tally: np.ndarray, reports: Reports) -> None:
        tally += packed_rows.ones_by_column(reports.bits, self.width)

    def heaviest_reports(self, seeds: Words, weights: Counts) -> Reports:
        """The k values that weigh most, and of equals the lowest."""
        row = np.zeros(self.width, np.bool_)
        row[np.argsort(-weights, kind="stable")[: self.k]] = True
        return Reports.of_packed(seeds, packed_rows.repeated(row, len(seeds)), self.width)

    @cached_property
    def mean_exposure(self) -> float:
        return self.p / self.k

    def exposure(self, seeds: ArrayLike, values: ArrayLike) -> Floats:
        return np.full(len(self._users(seeds, values)[0]), self.mean_exposure)
