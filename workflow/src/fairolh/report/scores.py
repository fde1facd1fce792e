"""Turns each claim's cases into a result in words, and counts the results."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from fairolh.claims.catalogue import Claim
from fairolh.claims.scorecard import NOT_REPRODUCED, NOT_RUN, REPRODUCED, SAME_DIRECTION, VERDICTS
from fairolh.report.captions import span

MIXED = "mixed"
OUTCOMES = {
    REPRODUCED: "reproduced in every case run",
    SAME_DIRECTION: "always in the paper's direction",
    MIXED: "mixed",
    NOT_REPRODUCED: "not reproduced",
    NOT_RUN: "not run",
}
NO_KNOWN_CAUSE = "We know of none, since the reference run reproduces this claim. Compare its grid and data with yours."


class Source(NamedTuple):
    """Where the report shows a claim's evidence, and the target that rebuilds it."""

    title: str
    anchor: str
    target: str


class Score(NamedTuple):
    claim: Claim
    source: Source
    cases: pd.DataFrame

    @property
    def tally(self) -> dict[str, int]:
        counts = Counter(self.cases["verdict"])
        return {verdict: counts[verdict] for verdict in VERDICTS if counts[verdict]}

    @property
    def outcome(self) -> str:
        verdicts = set(self.tally) - {NOT_RUN}
        if not verdicts:
            return NOT_RUN
        if NOT_REPRODUCED in verdicts:
            return MIXED if len(verdicts) > 1 else NOT_REPRODUCED
        return SAME_DIRECTION if SAME_DIRECTION in verdicts else REPRODUCED

    @property
    def found(self) -> str:
        return self._filled(self.claim.found) or "This run's datasets and grids do not cover it."

    @property
    def opening(self) -> str:
        return self._filled(self.claim.opening)

    @property
    def cause(self) -> str:
        return "" if self.outcome in (REPRODUCED, NOT_RUN) else self.claim.cause or NO_KNOWN_CAUSE

    def _filled(self, template: str) -> str:
        measured = self.cases.loc[self.cases["verdict"] != NOT_RUN, "measured"]
        if measured.empty:
            return ""
        percent = " to ".join(
            dict.fromkeys(f"{end:.0%}".replace("-0%", "0%") for end in (measured.min(), measured.max()))
        )
        matching = self.tally.get(REPRODUCED, 0)
        return template.format(range=span(measured, ".2f"), percent=percent, matching=matching, cases=len(measured))


def overview(scores: Sequence[Score]) -> str:
    """Counts claims, since a count of cases favours the claims that have many."""
    counts = Counter(score.outcome for score in scores if not score.claim.by_construction)
    parts = [f"{counts[outcome]} {words}" for outcome, words in OUTCOMES.items() if counts[outcome]]
    return f"Of {counts.total()} claims that could fail: {', '.join(parts)}."
