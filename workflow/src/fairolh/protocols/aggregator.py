"""The server: takes reports in batches, checks them and keeps only counts."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Self

import numpy as np

from fairolh.errors import FairOLHError
from fairolh.protocols import plausibility
from fairolh.protocols.estimation import Estimate
from fairolh.protocols.protocol import Protocol
from fairolh.protocols.reports import Pairs, Reports
from fairolh.protocols.seeds import ALL_SEEDS
from fairolh.protocols.server import require_reports, with_errors

if TYPE_CHECKING:
    from fairolh.arrays import Counts, Flags, Floats

REPORTS_IN_CACHE = 1 << 16
"""Checked and counted together, so that they are fetched from memory once."""


class Aggregator:
    """Counts reports. With `verify`, those whose hash fails ρ are rejected. It can be pickled.

    Attributes:
        accepted: The number of reports counted.
        rejected: The number left out, by reason: "bucket_out_of_range", "unfair_hash" and, for a protocol with few
            seeds, "seed_out_of_range".
    """

    _highest_bucket = -1
    """Of all reports added. Counts that came in another way leave it unknown."""

    def __init__(self, protocol: Protocol, *, verify: bool = True) -> None:
        self.protocol = protocol
        self.verify = verify and protocol.checks_seeds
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
        """Counts a batch. Unlike `Protocol.estimate`, it rejects a bucket out of range instead of raising."""
        reports = Reports.of(reports)
        for start in range(0, len(reports), REPORTS_IN_CACHE):
            self._add_block(reports[start : start + REPORTS_IN_CACHE])
        return self

    def _add_block(self, reports: Reports) -> None:
        protocol = self.protocol
        highest = int(reports.buckets.max(initial=0))
        self._highest_bucket = max(self._highest_bucket, highest)
        if highest >= protocol.g:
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
        self._highest_bucket = max(self._highest_bucket, other._highest_bucket)
        for reason, count in other.rejected.items():
            self.rejected[reason] += count
        return self

    def estimate(self, estimator: str = "unbiased") -> Estimate:
        """The frequencies with their standard errors. Counts that honest users cannot give draw a warning.

        The errors take each report for another user's. For several days of LOLOHA, use `LOLOHA.pooled`.
        """
        estimate, fault = self.estimate_and_fault(estimator)
        plausibility.warn_of(fault, self.protocol, stacklevel=2)
        return estimate

    def estimate_and_fault(self, estimator: str = "unbiased") -> tuple[Estimate, str | None]:
        """`estimate`, and in place of its warning what speaks against the protocol's parameters, if anything does."""
        unbiased = with_errors(self.protocol, self.frequencies(), self.accepted)
        highest = self._highest_bucket if self._highest_bucket >= 0 else plausibility.UNKNOWN_BUCKET
        counted = plausibility.Counted(self.accepted, sum(self.rejected.values()), highest, self.tally)
        fault = plausibility.implausibility(self.protocol, counted, unbiased)
        if estimator == "unbiased":
            return unbiased, fault
        errors = with_errors(self.protocol, unbiased.frequencies, self.accepted, estimator)
        estimate = Estimate(self.frequencies(estimator), errors.standard_errors)
        estimate.noise = errors.noise
        return estimate, fault

    def frequencies(self, estimator: str = "unbiased") -> Floats:
        """The raw estimates alone, with no errors and no check that they are plausible."""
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
