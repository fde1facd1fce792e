"""Figure 2 of the paper."""

from __future__ import annotations

from typing import TYPE_CHECKING

from fairolh.experiments.shared.poisoning import Poisoning
from fairolh.figures.marks import subpopulation_curves
from fairolh.figures.panels import Panels
from fairolh.report.captions import between_groups, per_budget
from fairolh.tables.selection import select

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from fairolh.figures.titles import Titles


class PoisoningByBudget(Poisoning):
    title = "Poisoning under OLH"
    description = (
        "The L1 error of the estimates (ULoss) when the attackers take their hashes from one subpopulation. This rests "
        "on our reading of the attack."
    )
    grid_keys = ("datasets", "epsilons")

    def draw(self, table: pd.DataFrame, titles: Titles) -> Figure:
        panels = Panels([None], titles.names)
        for axes, _, dataset in panels:
            subpopulation_curves(axes, select(table, dataset=dataset), "epsilon", "uloss")
            panels.label(axes, titles.of(dataset), "Privacy budget ε", "ULoss")
        return panels.finish()

    def caption(self, table: pd.DataFrame, titles: Titles) -> str:
        def describe(rows: pd.DataFrame) -> str:
            factor = between_groups(rows, "uloss", "high_pis", "low_pis")
            return f"High-PIS attackers cause {factor} times the ULoss of Low-PIS attackers"

        return per_budget(table, describe)
