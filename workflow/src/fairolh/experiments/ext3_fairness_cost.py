"""What does fairness cost?"""

from __future__ import annotations

from typing import TYPE_CHECKING

from fairolh.experiments.shared.estimates import loss
from fairolh.experiments.shared.experiment import FigureExperiment, Rows
from fairolh.figures.marks import log_scale
from fairolh.figures.panels import Panels
from fairolh.figures.style import nth_look
from fairolh.figures.thresholds import balanced_note, hashing_curve, place_hashings
from fairolh.report.captions import by_hashing, per_budget, span
from fairolh.tables.selection import levels, select

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from fairolh.figures.titles import Titles
    from fairolh.runs.simulation import Simulated
    from fairolh.tables.outcome import Outcome

MEASURES = {"asr_gap": "ASR gap", "l1_error": "L1 error, unbiased", "draws_per_user": "Draws per user"}


class FairnessAndCost(FigureExperiment):
    title = "Fairness against cost"
    description = (
        "The ASR of Low-PIS less that of High-PIS, the error of the unbiased estimate, and the seeds that a user draws."
    )
    needs_grid = True
    values = tuple(MEASURES)

    def rows(self, run: Outcome[Simulated]) -> Rows:
        rates = run.measured["asr"]
        yield rates["low_pis"] - rates["high_pis"], loss(run, "unbiased", "raw"), run.measured["draws"] / run.users

    def draw(self, table: pd.DataFrame, titles: Titles) -> Figure:
        panels = Panels(list(MEASURES), titles.names)
        for axes, value, dataset in panels:
            rows = place_hashings(axes, select(table, dataset=dataset))
            for number, epsilon in enumerate(levels(table, "epsilon")):
                hashing_curve(axes, select(rows, epsilon=epsilon), value, nth_look(number, f"ε = {epsilon:g}"))
            if value == "draws_per_user":
                log_scale(axes)
            panels.label(axes, titles.of(dataset), "Threshold ρ", MEASURES[value])
        return panels.finish(balanced_note(table))

    def caption(self, table: pd.DataFrame, titles: Titles) -> str:
        def describe(rows: pd.DataFrame) -> str:
            gaps = by_hashing(rows, lambda part: span(part["asr_gap"], ".3f"))
            return (
                f"the gap is {gaps}; draws per user are {by_hashing(rows, lambda part: span(part['draws_per_user']))}"
            )

        return per_budget(table, describe)
