"""Names the values that the odd reports support."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from fairolh.arrays import Counts, Flags
    from fairolh.defences.cleaning import Outcome
    from fairolh.protocols.estimation import Estimate

MOVED, CLEARLY_RAISED = 1.0, 5.0
"""In standard errors: what a value of a rule needs, and what any other does."""
SHARE_OF_HIGHEST = 0.25


def suspects(outcome: Outcome, plain: Estimate) -> Counts:
    """The values that best tell the odd reports apart may not be all that they raise, nor only those."""
    size, cleaned = len(plain.frequencies), outcome.estimate
    if not outcome.rules:
        return np.flatnonzero(_named(size, [outcome.groups[0].values]))
    lift = plain.frequencies - (1 - outcome.fake_share) * cleaned.frequencies
    variance = plain.standard_errors**2
    doubt = np.sqrt(np.maximum(cleaned.standard_errors**2 - variance, (1 - outcome.kept) * variance))
    raised = (lift > CLEARLY_RAISED * doubt) & (lift > SHARE_OF_HIGHEST * lift.max())
    if raised.sum() > size / 2 or lift.max() < 4 * np.median(lift):  # The attack has no targets.
        raised[:] = False
    named = _named(size, [rule.values for rule in outcome.rules])
    moved = named & (np.abs(lift) > MOVED * doubt)
    return np.flatnonzero(raised | (moved if moved.any() else named))


def _named(size: int, sets: Iterable[Counts]) -> Flags:
    """The whole domain names nobody."""
    named = np.zeros(size, np.bool_)
    for values in sets:
        named[values] |= len(values) < size
    return named
