"""The plot of `fairolh estimate`."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from fairolh.arrays import Counts, Floats
from fairolh.cli.fonts import fonts_for
from fairolh.escaping import for_terminal
from fairolh.study.figures.panels import wrap
from fairolh.study.figures.style import SKY, VERMILION, house_style, save_figure

MOST_BARS = 40


class Unscreened(NamedTuple):
    frequencies: Floats
    suspects: Counts


def plot_estimates(
    label: Callable[[int], str],
    frequencies: Floats,
    low: Floats,
    high: Floats,
    path: str,
    unscreened: Unscreened | None = None,
) -> None:
    """Every value in the domain's order or, if there are too many to read, the most frequent."""
    size = len(frequencies)
    ranked = frequencies if unscreened is None else np.maximum(frequencies, unscreened.frequencies)
    shown = np.arange(size) if size <= MOST_BARS else np.argsort(-ranked, kind="stable")[:MOST_BARS]
    names = [for_terminal(wrap(label(value), 40, 1)[0]) for value in shown.tolist()]
    with house_style(), fonts_for(names):
        figure = Figure(figsize=(5.5, 0.9 + 0.16 * len(shown) + 0.25 * (unscreened is not None)))
        axes = figure.add_subplot()
        errors = np.abs(np.array([low, high]) - frequencies)[:, shown]
        bars = axes.barh(range(len(shown)), frequencies[shown], xerr=errors, color=SKY, error_kw={"elinewidth": 0.6})
        if unscreened is not None:
            bars.set_label("Screened")
            is_suspect = np.isin(shown, unscreened.suspects)
            for rows, name, color, marker in (
                (np.flatnonzero(~is_suspect), "From all reports", "0.3", "."),
                (np.flatnonzero(is_suspect), "From all reports, a suspect", VERMILION, "X"),
            ):
                if len(rows):
                    axes.plot(unscreened.frequencies[shown[rows]], rows, marker, color=color, label=name)
            figure.legend(loc="outside upper center", ncols=3)
        axes.set_yticks(range(len(shown)), names)
        axes.set(xlabel="Estimated frequency, with its interval", ylabel="Value", ylim=(len(shown) - 0.4, -0.6))
        axes.grid(visible=False, axis="y")
        axes.grid(axis="x")
        if len(shown) < size:
            axes.set_title(f"The {len(shown)} most frequent of {size:,} values")
        save_figure(figure, path)
