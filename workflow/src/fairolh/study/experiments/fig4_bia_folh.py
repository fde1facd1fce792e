"""Figure 4 of the paper."""

from __future__ import annotations

from typing import TYPE_CHECKING

from fairolh.study.experiments.shared.inference import Inference
from fairolh.study.figures.captions import between_groups, by_hashing
from fairolh.study.figures.marks import NO_REPORT_LOOK, level_line
from fairolh.study.figures.panels import Panels
from fairolh.study.figures.style import SUBPOPULATION_LOOKS
from fairolh.study.figures.thresholds import balanced_note, hashing_curve, place_hashings
from fairolh.study.tables.selection import levels, select

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from fairolh.study.figures.titles import Titles


class InferenceByThreshold(Inference):
    title = "Inference under F-OLH"
    description = (
        "ASR as the threshold loosens, beside OLH and the guess with no report. A search cannot reach ρ = 1 in "
        "practice, so our balanced family stands for it."
    )
    leads = True

    def draw(self, table: pd.DataFrame, titles: Titles) -> Figure:
        panels = Panels(levels(table, "epsilon"), titles.names)
        for axes, epsilon, dataset in panels:
            rows = place_hashings(axes, select(table, dataset=dataset, epsilon=epsilon))
            for group, look in SUBPOPULATION_LOOKS.items():
                hashing_curve(axes, select(rows, subpopulation=group), "asr", look)
            level_line(axes, rows.head(1), "asr_no_report", NO_REPORT_LOOK)
            panels.label(axes, [titles.of(dataset), f"ε = {epsilon:g}"], "Threshold ρ", "ASR")
        return panels.finish(balanced_note(table))

    def caption(self, table: pd.DataFrame, titles: Titles) -> str:
        epsilon = table["epsilon"].max()
        factors = by_hashing(
            select(table, epsilon=epsilon), lambda part: between_groups(part, "asr", "low_pis", "high_pis")
        )
        return f"At ε = {epsilon:g}, the factor between Low-PIS and High-PIS is {factors}."
