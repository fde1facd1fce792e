"""Figure 1 of the paper."""

from __future__ import annotations

from typing import TYPE_CHECKING

from fairolh.experiments.shared.inference import Inference
from fairolh.figures.marks import subpopulation_curves
from fairolh.figures.panels import Panels
from fairolh.tables.selection import select

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from fairolh.figures.titles import Titles


class InferenceByBudget(Inference):
    title = "Inference under OLH"
    description = "The share of each subpopulation whose value the Bayesian attacker predicts (ASR)."
    grid_keys = ("datasets", "epsilons")

    def draw(self, table: pd.DataFrame, titles: Titles) -> Figure:
        panels = Panels([None], titles.names)
        for axes, _, dataset in panels:
            subpopulation_curves(axes, select(table, dataset=dataset), "epsilon", "asr")
            panels.label(axes, titles.of(dataset), "Privacy budget ε", "ASR")
        return panels.finish()
