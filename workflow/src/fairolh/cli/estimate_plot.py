"""The plot of `fairolh estimate`."""

from collections.abc import Callable

import numpy as np
from matplotlib.figure import Figure

from fairolh.arrays import Floats
from fairolh.cli.fonts import fonts_for
from fairolh.study.figures.panels import wrap
from fairolh.study.figures.style import SKY, house_style, save_figure

MOST_BARS = 40


def plot_estimates(label: Callable[[int], str], frequencies: Floats, low: Floats, high: Floats, path: str) -> None:
    """Every value in the domain's order or, if there are too many to read, the most frequent."""
    size = len(frequencies)
    shown = np.arange(size) if size <= MOST_BARS else np.argsort(-frequencies, kind="stable")[:MOST_BARS]
    names = [wrap(label(value), 40, 1)[0] for value in shown.tolist()]
    with house_style(), fonts_for(names):
        figure = Figure(figsize=(5.5, 0.9 + 0.16 * len(shown)))
        axes = figure.add_subplot()
        errors = np.abs(np.array([low, high]) - frequencies)[:, shown]
        axes.barh(range(len(shown)), frequencies[shown], xerr=errors, color=SKY, error_kw={"elinewidth": 0.6})
        axes.set_yticks(range(len(shown)), names)
        axes.set(xlabel="Estimated frequency, with its interval", ylabel="Value", ylim=(len(shown) - 0.4, -0.6))
        axes.grid(visible=False, axis="y")
        axes.grid(axis="x")
        if len(shown) < size:
            axes.set_title(f"The {len(shown)} most frequent of {size:,} values")
        save_figure(figure, path)
