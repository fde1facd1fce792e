"""Figure 4 of the paper."""

from __future__ import annotations

from typing import TYPE_CHECKING

from fairolh.experiments.shared.inference import Inference
from fairolh.figures.panels import Panels
from fairolh.figures.style import SUBPOPULATION_LOOKS
from fairolh.figures.thresholds import balanced_note, hashing_curve, place_hashings
from fairolh.tables.selection import levels, select

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from fairolh.figures.titles import Titles


class InferenceByThreshold(Inference):
    title = "Inference under F-OLH"
    description = (
        "ASR by subpopulation as the threshold loosens. A search cannot reach ρ = 1 in practice, so the balanced "
        "family stands for it."
    )
    with_baseline = False
    leads = True

    def draw(self, table: pd.DataFrame, titles: Titles) -> Figure:
        panels = Panels(levels(table, "epsilon"), titles.names)
        for axes, epsilon, dataset in panels:
            rows = place_hashings(axes, select(table, dataset=dataset, epsilon=epsilon))
            for group, look in SUBPOPULATION_LOOKS.items():
                hashing_curve(axes, select(rows, subpopulation=group), "asr", look)
            panels.label(axes, [titles.of(dataset), f"ε = {epsilon:g}"], "Threshold ρ", "ASR")
        return panels.finish(balanced_note(table))
