"""Figure 1 of the paper."""

from __future__ import annotations

from typing import TYPE_CHECKING

from fairolh.study.experiments.shared.by_budget import draw_by_budget
from fairolh.study.experiments.shared.inference import Inference
from fairolh.study.figures.captions import between_groups, per_budget
from fairolh.study.figures.marks import NO_REPORT_LOOK

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from fairolh.study.figures.titles import Titles


class InferenceByBudget(Inference):
    title = "Inference under OLH"
    description = (
        "How often an attacker with no prior guesses a user's value (ASR), beside its guess with no report, 1 / d."
    )
    grid_keys = ("datasets", "epsilons")

    def draw(self, table: pd.DataFrame, titles: Titles) -> Figure:
        return draw_by_budget(table, titles, "asr", "ASR", ("asr_no_report", NO_REPORT_LOOK))

    def caption(self, table: pd.DataFrame, titles: Titles) -> str:
        def describe(rows: pd.DataFrame) -> str:
            factor = between_groups(rows, "asr", "low_pis", "high_pis")
            return f"Low-PIS users are guessed {factor} times as often as High-PIS users"

        return per_budget(table, describe)
