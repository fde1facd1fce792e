"""The figure of a measure against ε, with a curve for each subpopulation."""

from __future__ import annotations

from typing import TYPE_CHECKING

from fairolh.figures.marks import subpopulation_curves
from fairolh.figures.panels import Panels
from fairolh.tables.selection import select

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from fairolh.figures.titles import Titles


def draw_by_budget(table: pd.DataFrame, titles: Titles, value: str, label: str) -> Figure:
    panels = Panels([None], titles.names)
    for axes, _, dataset in panels:
        subpopulation_curves(axes, select(table, dataset=dataset), "epsilon", value)
        panels.label(axes, titles.of(dataset), "Privacy budget ε", label)
    return panels.finish()
