"""The figure of a measure against ε, with a curve for each subpopulation."""

from __future__ import annotations

from typing import TYPE_CHECKING

from fairolh.study.figures.marks import curve, subpopulation_curves
from fairolh.study.figures.panels import Panels
from fairolh.study.tables.selection import select

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from fairolh.study.figures.style import Look
    from fairolh.study.figures.titles import Titles


def draw_by_budget(
    table: pd.DataFrame, titles: Titles, value: str, label: str, control: tuple[str, Look] | None = None
) -> Figure:
    """`control` is a column that all subpopulations share, with its look."""
    panels = Panels([None], titles.names)
    for axes, _, dataset in panels:
        rows = select(table, dataset=dataset)
        subpopulation_curves(axes, rows, "epsilon", value)
        if control:
            curve(axes, rows.drop_duplicates("epsilon"), "epsilon", *control)
        panels.label(axes, titles.of(dataset), "Privacy budget ε", label)
    return panels.finish()
