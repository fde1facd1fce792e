"""The marks that figures share."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from fairolh.study.figures.style import NO_ATTACK_LOOK, SUBPOPULATION_LOOKS, Look
from fairolh.study.tables.selection import select

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

NO_REPORT_LOOK: Look = NO_ATTACK_LOOK | {"label": "No report, any group", "marker": ""}


def interval(rows: pd.DataFrame, value: str) -> tuple[np.ndarray, np.ndarray]:
    """A single run has no interval, and gets one of no width."""
    prefix = f"{value}_" if f"{value}_ci_low" in rows else ""
    low, high = (rows[f"{prefix}ci_{end}"].fillna(rows[value]).to_numpy(float) for end in ("low", "high"))
    return low, high


def whiskers(rows: pd.DataFrame, value: str) -> np.ndarray:
    """How far each row's interval reaches below and above its value, as Matplotlib's `yerr`."""
    return np.asarray(np.abs(np.array(interval(rows, value)) - rows[value].to_numpy(float)))


def curve(axes: Axes, rows: pd.DataFrame, x: str, y: str, look: Look) -> None:
    """Column `y` against column `x`, with whiskers for its intervals."""
    if len(rows):
        rows = rows.sort_values(x)
        axes.errorbar(rows[x], rows[y], whiskers(rows, y), elinewidth=0.6, **look)


def level_line(axes: Axes, rows: pd.DataFrame, y: str, look: Look) -> None:
    """A value that does not depend on x, with its interval as a band."""
    for value, low, high in zip(rows[y], *interval(rows, y), strict=True):
        axes.axhline(value, color=look["color"], linestyle=look["linestyle"], label=look["label"])
        axes.axhspan(low, high, color=look["color"], alpha=0.2, linewidth=0)


def subpopulation_curves(axes: Axes, rows: pd.DataFrame, x: str, y: str) -> None:
    for group, look in SUBPOPULATION_LOOKS.items():
        curve(axes, select(rows, subpopulation=group), x, y, look)


def unattacked(look: Look) -> Look:
    """For a figure in which each protocol has a control of its own."""
    return NO_ATTACK_LOOK | {"color": look["color"], "label": f"{look['label']}, no attack"}


def log_scale(axes: Axes) -> None:
    """Makes the y axis logarithmic, with plain numbers at its ticks."""
    from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

    axes.set_yscale("log")
    low, high = axes.get_ylim()
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 100 * low else (1,)))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.yaxis.set_minor_formatter(NullFormatter())
