"""An axis of fairness thresholds, from the balanced family through F-OLH to OLH."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from fairolh.protocols.balanced import BalancedOLH
from fairolh.protocols.fair import FairOLH
from fairolh.protocols.olh import OLH
from fairolh.study.figures.marks import curve
from fairolh.study.figures.protocol_looks import PROTOCOL_LOOKS
from fairolh.study.figures.style import Look
from fairolh.study.tables.selection import even, fair, levels, plain

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

BALANCED_NOTE = "* The balanced family, which stands for ρ = 1. It is not in the paper."
PLAIN_LOOK: Look = PROTOCOL_LOOKS[OLH.name]
FAIR_LOOK: Look = PROTOCOL_LOOKS[FairOLH.name]
EVEN_LOOK: Look = PROTOCOL_LOOKS[BalancedOLH.name]


def place_hashings(axes: Axes, rows: pd.DataFrame) -> pd.DataFrame:
    """Puts balanced, each ρ and OLH along the x axis, in that order. Returns the rows with their `position`."""
    rhos = levels(rows, "rho")
    names = ["1*" if rho == 1 else f"{rho:.10g}" for rho in rhos]
    if len(plain(rows)):
        names.append(PLAIN_LOOK["label"])
    crowded = sum(map(len, names)) > 20 and axes.get_figure().get_figwidth() / axes.get_gridspec().ncols < 2.4  # type: ignore[union-attr]
    axes.set_xticks(range(len(names)), names, rotation=45 if crowded or len(names) > 8 else 0)
    axes.set_xlim(-0.5, max(len(names), 1) - 0.5)
    return rows.assign(position=[len(rhos) if math.isnan(rho) else rhos.index(rho) for rho in rows["rho"]])


def hashing_curve(axes: Axes, rows: pd.DataFrame, y: str, look: Look) -> None:
    """Only F-OLH's points are joined. The balanced family's are hollow."""
    apart = look | {"linestyle": "", "label": None if len(fair(rows)) else look["label"]}
    curve(axes, fair(rows), "position", y, look)
    curve(axes, plain(rows), "position", y, apart)
    curve(axes, even(rows), "position", y, apart | {"markerfacecolor": "white"})


def balanced_note(table: pd.DataFrame) -> str:
    """The footnote that explains ρ = 1, if the table has such rows, and else an empty text."""
    return BALANCED_NOTE if len(even(table)) else ""
