"""Attackers who know that the server screens reports, and give up some Gain to stay unseen.

They all send different reports, which look honest on the values that are no targets. A report's *hits* are how many
targets it supports.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from fairolh import checks
from fairolh.attacks.fullest_report import fullest_reports
from fairolh.attacks.mga import MAX_ATTACKERS, target_keys
from fairolh.errors import FairOLHError
from fairolh.protocols.reports import Reports
from fairolh.randomness import Randomness, RandomSource

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from fairolh.arrays import Counts, Words
    from fairolh.protocols.protocol import Protocol

LIES_EACH = 16


class Forger:
    """Draws valid reports beforehand, from which each attacker picks one with the hits that they want.

    Args:
        seeds: The seed of each attacker, if `assigned`. Otherwise valid seeds for all to choose from, many times as
            many as there are attackers.
    """

    def __init__(
        self, protocol: Protocol, targets: ArrayLike, seeds: ArrayLike, rng: RandomSource = None, *, assigned: bool
    ) -> None:
        keys, seeds = target_keys(protocol, targets), protocol.checked_seeds(seeds)
        if keys is None or not len(seeds):
            raise FairOLHError("The attack needs at least one target and one seed.")
        self.protocol, self.targets, self._randomness = protocol, keys, Randomness.of(rng)
        self._owners = len(seeds) if assigned else None
        lies = [self._lies(seeds) for _ in range(LIES_EACH if assigned else 1)]
        self._reports = Reports.joined([*lies, self._strongest(seeds, lies[0])])
        self._hits = protocol.targets_supported(self._reports, keys)

    def hold_back(self, attackers: int, hits: float) -> Reports:
        """Reports have so many hits on average, and as nearly alike as whole numbers allow."""
        attackers = self._count(attackers)
        hits = checks.real_number("hits", hits, 0, checks.MAX_DOMAIN_SIZE)
        return self.with_hits((hits + self._randomness.uniform(attackers)).astype(np.int64))

    def blend_in(self, attackers: int, sure: int = 1) -> Reports:
        """Reports have so many hits for sure, and each other target by an honest report's chance.

        With one, they are what honest holders of the targets send when the noise spares them, so nothing shows.
        """
        attackers, sure = self._count(attackers), checks.whole_number("sure", sure, 0, len(self.targets))
        by_chance = self._randomness.uniform(attackers * (len(self.targets) - sure)) < self.protocol.q_star
        return self.with_hits(sure + by_chance.reshape(attackers, -1).sum(axis=1))

    def with_hits(self, wanted: Counts) -> Reports:
        """For each attacker, a report with the most hits up to those wanted or, if they have none, with the fewest."""
        self._count(len(wanted))
        if self._owners:
            hits = self._hits.reshape(-1, self._owners)
            choices = np.where(hits <= wanted, hits, -hits).argmax(axis=0)
            return self._reports[choices * self._owners + np.arange(self._owners)]
        levels = np.unique(self._hits)
        nearest = levels[(np.searchsorted(levels, wanted, side="right") - 1).clip(0)]
        chosen = np.empty(len(wanted), np.int64)
        for level in np.unique(nearest):
            offered, takers = np.flatnonzero(self._hits == level), np.flatnonzero(nearest == level)
            shuffled = offered[np.argsort(self._randomness.bits(len(offered)))]
            chosen[takers] = np.resize(shuffled, len(takers))
        return self._reports[chosen]

    def _count(self, attackers: int) -> int:
        if self._owners not in (None, attackers):
            raise FairOLHError(f"{self._owners:,} seeds were assigned, so give as many attackers, not {attackers!r}.")
        return checks.whole_number("attackers", attackers, 1, MAX_ATTACKERS)

    def _lies(self, seeds: Words) -> Reports:
        values = self.targets[self._randomness.below(len(self.targets), len(seeds))]
        return self.protocol.reports_for(seeds, values, self._randomness)

    def _strongest(self, seeds: Words, lies: Reports) -> Reports:
        """Bits are set on top of an honest report's where that is well formed, since bare ones would stand out."""
        strongest = fullest_reports(self.protocol, seeds, self.targets)
        if strongest.width is None:
            return strongest
        padded = Reports.of_packed(seeds, strongest.bits | lies.bits, strongest.width)
        return padded if self.protocol.well_formed(padded).all() else strongest
