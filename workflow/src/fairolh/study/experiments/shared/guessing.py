"""How the experiments on inference show a share of users guessed, and the guess with no report beside it."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from fairolh.study.figures.style import NO_ATTACK_LOOK

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


NO_REPORT = "Guess with no report"


def percent(share: float) -> str:
    """With a decimal where a whole number would pass for none or for all."""
    if 0 < share < 0.0005:
        return "under 0.1%"
    if 0.9995 <= share < 1:
        return "over 99.9%"
    return f"{share:.1%}" if 0 < share < 0.0995 or 0.995 <= share < 1 else f"{share:.0%}"


def percents(shares: Iterable[float]) -> str:
    ordered = sorted(shares)
    return " to ".join(dict.fromkeys([percent(ordered[0]), percent(ordered[-1])]))


def no_report_line(axes: Axes, rows: pd.DataFrame) -> None:
    """For rows that all have the same guess with no report."""
    if len(rows):
        style = {key: NO_ATTACK_LOOK[key] for key in ("color", "linestyle")}
        axes.axhline(rows["no_report_asr"].mean(), label=NO_REPORT, **style)


def percent_axis(axes: Axes) -> None:
    from matplotlib.ticker import FuncFormatter

    axes.yaxis.set_major_formatter(FuncFormatter(lambda share, _: f"{100 * share:g}%"))


def write_share(axes: Axes, x: float, share: float, above: bool = False) -> None:
    """To the right of its mark, or above it and to the left, where a rising line leaves room."""
    offset, align = ((-2, 7), "right") if above else ((5, 0), "left")
    axes.annotate(percent(share), (x, share), offset, textcoords="offset points", ha=align, va="center")
