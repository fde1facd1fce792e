"""Figure 2 of the paper."""

from __future__ import annotations

from typing import TYPE_CHECKING

from fairolh.study.experiments.shared.by_budget import draw_by_budget
from fairolh.study.experiments.shared.poisoning import Poisoning
from fairolh.study.figures.captions import span
from fairolh.study.figures.style import NO_ATTACK_LOOK
from fairolh.study.tables.selection import select

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from fairolh.study.figures.titles import Titles


class PoisoningByBudget(Poisoning):
    title = "Poisoning under OLH"
    description = (
        "The error of the estimates (ULoss) when attackers take their hashes from one subpopulation, beside the error "
        "with no attack. This rests on our reading of the attack."
    )
    grid_keys = ("datasets", "epsilons")

    def draw(self, table: pd.DataFrame, titles: Titles) -> Figure:
        return draw_by_budget(table, titles, "uloss", "ULoss", ("uloss_unattacked", NO_ATTACK_LOOK))

    def caption(self, table: pd.DataFrame, titles: Titles) -> str:
        epsilon = table["epsilon"].min()

        def factor(group: str) -> str:
            rows = select(table, epsilon=epsilon, subpopulation=group)
            return span(rows["uloss"] / rows["uloss_unattacked"], ".2f")

        return (
            f"At ε = {epsilon:g}, High-PIS attackers multiply that error by {factor('high_pis')}, and Low-PIS "
            f"attackers by {factor('low_pis')}."
        )
