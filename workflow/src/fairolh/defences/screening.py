"""The screen: takes reports, raises the alarm, and gives its verdict."""

from __future__ import annotations

import hashlib
import warnings
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NoReturn

import numpy as np

from fairolh import checks
from fairolh.defences.archive import Archive
from fairolh.defences.cleaning import Cleaning
from fairolh.defences.honest import HonestUsers, simulated_users
from fairolh.defences.sample import Rule, Sample
from fairolh.defences.search import Search
from fairolh.errors import AssumptionWarning, FairOLHError
from fairolh.protocols.aggregator import Aggregator
from fairolh.protocols.postprocessing import postprocess
from fairolh.protocols.protocol import Protocol
from fairolh.protocols.reports import Pairs, Reports
from fairolh.randomness import Randomness

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from fairolh.arrays import Counts, Flags
    from fairolh.protocols.estimation import Estimate

MOST_VALUES, MOST_REPORTS, MOST_CELLS = 10_000, 100_000_000, 20_000_000_000
CLEARLY_RAISED, SHARE_OF_HIGHEST = 5.0, 0.25


@dataclass(frozen=True)
class Screening:
    """What the screen found. Unless it set reports aside, `estimate` is `plain`."""

    protocol: Protocol
    plain: Estimate
    """From all accepted reports."""
    estimate: Estimate
    """From the reports that are kept, allowing for the honest ones among the others."""
    alarm: bool = False
    """Whether the reports are unlike honest users'. None does not show that there was no attack."""
    suspects: Counts = field(default_factory=lambda: np.empty(0, np.int64))
    """The values that the odd reports support, ascending. It says nothing against those who hold them."""
    set_aside: float = 0.0
    """The share of accepted reports that `estimate` does not use, honest ones included."""
    fake_share: float = 0.0
    """About how much of that share honest users do not explain."""
    settled: bool = True
    """Whether the kept reports raise no alarm. If not, `estimate` is still poisoned."""
    blind: str | None = None
    """Why the protocol leaves little or nothing to see, if so."""
    rules: tuple[Rule, ...] = ()
    """A report is kept if, for each rule, it supports from `fewest` to `most` of its `values`."""

    def keeps(self, reports: Reports | Pairs) -> Flags:
        """Whether each of these valid reports passes the rules."""
        reports = Reports.of(reports, self.protocol.report_width)
        kept = np.ones(len(reports), np.bool_)
        for rule in self.rules:
            kept &= rule.allows(self.protocol.targets_supported(reports, rule.values.astype(np.uint32)))
        return kept


class Screen(Aggregator):
    """An `Aggregator` that also keeps what it counts, for reports that come in batches. It cannot merge or be pickled.

    It needs 8 + d / 8 bytes for each report, and four times that while it works. Most goes to temporary files.
    """

    def __init__(self, protocol: Protocol, *, verify: bool = True) -> None:
        if not isinstance(protocol, Protocol):
            raise FairOLHError(
                f"The screen needs a protocol, not {protocol!r}. For one day of LOLOHA, give one_report."
            )
        if protocol.domain_size > MOST_VALUES:
            raise FairOLHError(
                f"The screen compares all pairs of values, so it takes at most {MOST_VALUES:,}, not "
                f"{protocol.domain_size:,}. Estimate without it, or collect on a smaller domain."
            )
        super().__init__(protocol, verify=verify)
        self._archive = Archive(protocol)
        self._waiting: list[Reports] = []
        self._room = self._archive.block_height
        self._simulation: HonestUsers | None = None

    def _count(self, reports: Reports) -> None:
        most = min(MOST_REPORTS, MOST_CELLS // self.protocol.domain_size)
        if self.accepted + len(reports) > most:
            raise FairOLHError(
                f"On {self.protocol.domain_size:,} values the screen takes at most {most:,} reports. Screen a random "
                "sample of them, or each part on its own."
            )
        super()._count(reports)
        self._simulation = None
        rows, counts = reports.as_rows()
        ends = np.arange(1, len(rows) + 1) if counts is None else np.cumsum(counts)
        done = 0
        while done < len(reports):
            taken = np.arange(done, min(done + self._room, len(reports)))
            # Indexing copies, so the caller may reuse their arrays.
            self._waiting.append(rows[taken if counts is None else np.searchsorted(ends, taken, side="right")])
            done, self._room = done + len(taken), self._room - len(taken)
            if not self._room:
                self._flush()

    def _flush(self) -> None:
        if self._waiting:
            self._archive.add(Reports.joined(self._waiting))
        self._waiting, self._room = [], self._archive.block_height

    def merge(self, other: Aggregator) -> NoReturn:
        raise FairOLHError("The screen needs the reports themselves, and an aggregator has only counts. Use add.")

    def __getstate__(self) -> NoReturn:
        raise FairOLHError("A Screen cannot be pickled. Keep the reports in files, and add them again.")

    def result(self, *, false_alarms: float = 0.01, sizes_only: bool = False) -> Screening:
        """The verdict on all reports so far. Their order plays no part.

        Args:
            false_alarms: The highest chance of an alarm if all users are honest and report once.
            sizes_only: Whether to test nothing but how many values reports support, as a baseline.
        """
        checks.real_number("false_alarms", false_alarms, 1e-12, 0.5)
        plain, _ = self.estimate_and_fault()
        self._flush()
        seen = Sample(self._archive)
        # Attackers cannot foresee this seed, since it takes in the honest reports.
        seed = hashlib.sha256(seen.support.astype("<i8").tobytes()).hexdigest()
        if self._simulation is None:
            shares, users = postprocess(plain, "simplex"), simulated_users(seen.size)
            self._simulation = HonestUsers(self.protocol, shares, users, Randomness.named(seed, "alarm"))

        def search(reports: Sample, honest: Sample) -> list[Counts]:
            comparison = Search(reports, honest, false_alarms)
            return comparison.odd_sizes() if sizes_only else comparison.groups()

        blind = _blindness(self._simulation.sample)
        if not (groups := search(seen, self._simulation.sample)):
            return Screening(self.protocol, plain, plain, blind=blind)
        cleaning = Cleaning(seen, self._simulation, Randomness.named(seed, "cleaning"))
        estimate = cleaning.run(groups, search) or plain
        kept = cleaning.seen.size / seen.size
        fake_share = max(1 - kept / cleaning.honest_kept, 0)
        sets = [*groups, *(rule.values for rule in cleaning.rules)]
        return Screening(
            self.protocol,
            plain,
            estimate,
            alarm=True,
            suspects=_suspects(sets, plain, estimate, fake_share),
            set_aside=1 - kept,
            fake_share=fake_share,
            settled=cleaning.settled,
            blind=blind,
            rules=tuple(cleaning.rules),
        )


def screen(
    protocol: Protocol,
    reports: Reports | Pairs,
    *,
    counts: ArrayLike | None = None,
    false_alarms: float = 0.01,
    verify: bool = True,
) -> Screening:
    """Looks for fake reports that support several values at once, and estimates without them. It changes no report.

    Rejected reports draw a warning, and so does a protocol that leaves nothing to see.

    Args:
        counts: How many times each report was sent.
        false_alarms: The highest chance of an alarm if all users are honest and report once.
        verify: Whether to reject reports whose hash fails ρ.
    """
    checks.real_number("false_alarms", false_alarms, 1e-12, 0.5)
    server = Screen(protocol, verify=verify).add(reports, counts)
    screening = server.result(false_alarms=false_alarms)
    if rejected := {reason: count for reason, count in server.rejected.items() if count}:
        warnings.warn(f"Left out reports: {rejected}.", AssumptionWarning, stacklevel=2)
    if screening.blind:
        warnings.warn(screening.blind, AssumptionWarning, stacklevel=2)
    return screening


def _blindness(honest: Sample) -> str | None:
    protocol = honest.protocol
    block, _ = next(iter(honest))
    if protocol.targets_supported(block.reports[:4096]).max() <= 1:
        return f"A report of {protocol} supports one value at most, so the screen has nothing to see."
    return None


def _suspects(sets: list[Counts], plain: Estimate, cleaned: Estimate, fake_share: float) -> Counts:
    """The fewest values that tell the odd reports apart may not be all that they raise."""
    size = len(plain.frequencies)
    named = [values for values in sets if len(values) < size]
    if not named:
        return np.empty(0, np.int64)
    lift = plain.frequencies - (1 - fake_share) * cleaned.frequencies
    doubt = np.maximum(cleaned.standard_errors**2 - plain.standard_errors**2, fake_share * plain.standard_errors**2)
    raised = (lift > CLEARLY_RAISED * np.sqrt(doubt)) & (lift > SHARE_OF_HIGHEST * lift.max())
    return np.unique(np.concatenate([*named, np.flatnonzero(raised)]))
