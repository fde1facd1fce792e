"""Figure 2 of the paper."""

from __future__ import annotations

from typing import TYPE_CHECKING

from fairolh.experiments.shared.by_budget import draw_by_budget
from fairolh.experiments.shared.poisoning import Poisoning
from fairolh.report.captions import between_groups, per_budget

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
        return draw_by_budget(table, titles, "uloss", "ULoss")

    def caption(self, table: pd.DataFrame, titles: Titles) -> str:
        def describe(rows: pd.DataFrame) -> str:
            factor = between_groups(rows, "uloss", "high_pis", "low_pis")
            return f"High-PIS attackers cause {factor} times the ULoss of Low-PIS attackers"

        return per_budget(table, describe)
