"""Figure 1 of the paper."""

from __future__ import annotations

from typing import TYPE_CHECKING

from fairolh.experiments.shared.by_budget import draw_by_budget
from fairolh.experiments.shared.inference import Inference

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from fairolh.figures.titles import Titles


class InferenceByBudget(Inference):
    title = "Inference under OLH"
    description = "The share of each subpopulation whose value the Bayesian attacker predicts (ASR)."
    grid_keys = ("datasets", "epsilons")

    def draw(self, table: pd.DataFrame, titles: Titles) -> Figure:
        return draw_by_budget(table, titles, "asr", "ASR")
