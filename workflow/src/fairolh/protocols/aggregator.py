"""The server: takes reports in batches, checks them and keeps only counts."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Self

import numpy as np

from fairolh.errors import FairOLHError
from fairolh.protocols.estimation import Estimate
from fairolh.protocols.protocol import ALL_SEEDS, Protocol, require_reports
from fairolh.protocols.reports import Pairs, Reports

if TYPE_CHECKING:
    from fairolh.arrays import Counts, Flags, Floats

REPORTS_IN_CACHE = 1 << 16
"""Checked and counted together, so that they are fetched from memory once."""


class Aggregator:
    """Counts reports. With `verify`, those whose hash fails ρ are rejected.

    Attributes:
        accepted: The number of reports counted.
        rejected: The number left out, by reason: "bucket_out_of_range", "unfair_hash" and, for a protocol with few
            seeds, "seed_out_of_range".
    """

    def __init__(self, protocol: Protocol, *, verify: bool = True) -> None:
        self.protocol, self.verify = protocol, verify and protocol.checks_seeds
        self.tally = protocol.empty_tally()
        self.accepted = 0
        self.rejected = {"bucket_out_of_range": 0, "unfair_hash": 0}
        if protocol.seed_count < ALL_SEEDS:
            self.rejected["seed_out_of_range"] = 0

    @property
    def support(self) -> Counts:
        """For each value, how many accepted reports support it."""
        return self.protocol.support_counts(self.tally)

    def add(self, reports: Reports | Pairs) -> Self:
        reports = Reports.of(reports)
        for start in range(0, len(reports), REPORTS_IN_CACHE):
            self._add_block(reports[start : start + REPORTS_IN_CACHE])
        return self

    def _add_block(self, reports: Reports) -> None:
        protocol = self.protocol
        if reports.buckets.max(initial=0) >= protocol.g:
            reports = self._keep(reports, reports.buckets < protocol.g, "bucket_out_of_range")
        if protocol.seed_count < ALL_SEEDS and reports.seeds.max(initial=0) >= protocol.seed_count:
            reports = self._keep(reports, reports.seeds < protocol.seed_count, "seed_out_of_range")
        if self.verify:
            reports = self._keep(reports, protocol.accepts(reports.seeds), "unfair_hash")
        self._make_room(len(reports))
        protocol.add_to_tally(self.tally, reports)
        self.accepted += len(reports)

    def merge(self, other: Aggregator) -> Self:
        """Adds the counts of another aggregator, such as one from another process."""
        if other is self:
            raise FairOLHError("An aggregator cannot be merged with itself: every report would count twice.")
        if (self.protocol, self.verify) != (other.protocol, other.verify):
            raise FairOLHError(
                f"Only aggregators with the same settings merge: {self.protocol} with verify={self.verify} "
                f"differs from {other.protocol} with verify={other.verify}."
            )
        self._make_room(other.accepted)
        self.tally += other.tally
        self.accepted += other.accepted
        for reason, count in other.rejected.items():
            self.rejected[reason] += count
        return self

    def estimate(self, estimator: str = "unbiased") -> Estimate:
        """The frequencies with their standard errors, which take the unbiased estimate for the truth."""
        unbiased = self.frequencies()
        truth = unbiased.clip(0, 1)
        errors = self.protocol.predict(truth, self.accepted, estimator).standard_errors
        estimate = Estimate(unbiased if estimator == "unbiased" else self.frequencies(estimator), errors)
        estimate.noise = self.protocol.estimate_noise(truth, self.accepted, estimator)
        return estimate

    def frequencies(self, estimator: str = "unbiased") -> Floats:
        require_reports(self.accepted, sum(self.rejected.values()))
        return self.protocol.frequencies(self.tally, self.accepted, estimator)

    def _make_room(self, more: int) -> None:
        if self.tally.dtype.kind in "iu" and self.accepted + more > np.iinfo(self.tally.dtype).max:
            self.tally = self.tally.astype(np.int64)

    def _keep(self, reports: Reports, valid: Flags, reason: str) -> Reports:
        invalid = len(reports) - int(np.count_nonzero(valid))
        self.rejected[reason] += invalid
        return reports[valid] if invalid else reports

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Version 0.1 pickled its tally as `support`."""
        self.__dict__.update({"tally" if key == "support" else key: value for key, value in state.items()})
