"""After an alarm: sets reports aside, estimates from the rest, and looks again, until nothing more is seen."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from fairolh.defences.cut import choose_rule
from fairolh.defences.honest import HonestUsers
from fairolh.defences.recovery import Classes, Recovery
from fairolh.defences.sample import Rule, Sample
from fairolh.protocols.postprocessing import postprocess

if TYPE_CHECKING:
    from fairolh.arrays import Counts
    from fairolh.protocols.estimation import Estimate
    from fairolh.randomness import Randomness

MOST_ROUNDS, MOST_STEPS, MOST_CLASSES = 6, 5, 64
LEAST_KEPT = 0.2
"""Of honest reports, by all rules together."""
FAR = 3.0
"""A step is repeated if it moved a value by so many standard errors, times the share of honest reports set aside."""


class Cleaning:
    """Attributes:
    settled: Whether the kept reports raise no alarm.
    """

    def __init__(self, seen: Sample, honest: HonestUsers, randomness: Randomness) -> None:
        self.seen, self._honest, self._kept, self._randomness = seen, honest, honest.sample, randomness
        self.rules: list[Rule] = []
        self.settled = False
        self._recovery: Recovery | None = None

    @property
    def honest_kept(self) -> float:
        """The share of honest reports that pass the rules."""
        return self._kept.size / self._honest.sample.size

    def run(self, groups: list[Counts], search: Callable[[Sample, Sample], list[Counts]]) -> Estimate | None:
        """None if no report could be set aside."""
        for _ in range(MOST_ROUNDS):
            if not self._add_rules(groups):
                break
            self._converge()
            if not (groups := search(self.seen, self._kept)):
                self.settled = True
                break
        return self._estimate() if self.rules else None

    def _add_rules(self, groups: list[Counts]) -> bool:
        protocol, honest = self.seen.protocol, self._honest
        classes = Classes(protocol.domain_size, [*(rule.values for rule in self.rules), *groups])
        if len(classes) > MOST_CLASSES:
            return False
        probe = HonestUsers(protocol, classes.evened(honest.shares), honest.sample.size, self._randomness).sample
        probe, known = probe.passing(self.rules), len(self.rules)
        for values in groups:
            rule = choose_rule(values, self.seen, probe)
            seen, passed = self.seen.passing([rule]), probe.passing([rule])
            if 0 < seen.size < self.seen.size and passed.size >= LEAST_KEPT * probe.whole.size:
                self.seen, probe = seen, passed
                self.rules.append(rule)
        if len(self.rules) == known:
            return False
        self._kept = honest.sample.passing(self.rules)
        self._recovery = Recovery(classes, probe)
        return True

    def _converge(self) -> None:
        for _ in range(MOST_STEPS):
            estimate, before = self._estimate(), self._honest
            shares = postprocess(estimate, "simplex")
            self._honest = HonestUsers(self.seen.protocol, shares, before.sample.size, self._randomness)
            self._kept = self._honest.sample.passing(self.rules)
            if np.all(np.abs(shares - before.shares) * (1 - self.honest_kept) <= FAR * estimate.standard_errors):
                break

    def _estimate(self) -> Estimate:
        assert self._recovery
        return self._recovery.estimate(self.seen, self._honest, self._kept)
