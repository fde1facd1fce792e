"""From the counts of a string protocol to its rows, for all users."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from fairolh.exchange.collection import COLUMNS, with_intervals
from fairolh.exchange.sampling import for_all_users
from fairolh.protocols.aggregator import Aggregator
from fairolh.protocols.plausibility import MOST_REJECTED, STANDARD_ERRORS
from fairolh.strings.base import PATTERNS, StringProtocol
from fairolh.strings.heavy_hitters import HeavyHitters
from fairolh.strings.sketch import StringSketch

if TYPE_CHECKING:
    from fairolh.arrays import Floats


def rows_of_candidates(
    sketch: StringSketch, server: Aggregator, candidates: Sequence[str], confidence: float, questions: int
) -> Floats:
    """Each one's frequency and the ends of its interval. The users drew this question among so many."""
    estimate = for_all_users(sketch.estimate_tally(server.tally, candidates), server.accepted, questions)
    return np.column_stack(with_intervals(estimate, "raw", confidence))


def rows_of_finds(
    hitters: HeavyHitters, server: Aggregator, top: int, confidence: float, questions: int
) -> tuple[list[str], Floats]:
    """The strings, and their numbers as in `rows_of_candidates`."""
    found = hitters.find_in_tally(server.tally, top, confidence=confidence, asked=1 / questions)
    return found[COLUMNS[0]].tolist(), found[list(COLUMNS[1:])].to_numpy(float)


def implausibility(strings: StringProtocol, server: Aggregator) -> str | None:
    """What speaks against the settings. Another ε, k or alphabet of the same size cannot be seen."""
    accepted, rejected = server.accepted, sum(server.rejected.values())
    if rejected > 5 + MOST_REJECTED * accepted:
        return f"{rejected / (rejected + accepted):.0%} of the reports are rejected"
    if accepted > 100 and not server.tally[:, strings.cells // 2 :].any():
        return f"all buckets are below {strings.cells // 2:,}, though there are {strings.cells:,}"
    expected = accepted * np.array(strings.shares)
    found = server.tally.reshape(len(expected), PATTERNS, -1).sum(axis=(1, 2), dtype=np.int64)
    if np.any(np.abs(found - expected) > STANDARD_ERRORS * (np.sqrt(expected) + 1)):
        return "the rounds have other shares of the reports than this max_length and alphabet give them"
    return None
