"""The plot of `fairolh advise`."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from fairolh.advice import Option, Recommendation
from fairolh.figures.style import BLUE, SKY, house_style, save_figure

MEASURES = {
    "asr_ratio": ("ASR of the most exposed tenth\nover the least (1 is fair)", ".2f"),
    "expected_l1_error": ("Expected L1 error", ".4g"),
    "draws_per_user": ("Draws per user", ",.1f"),
    "server_steps": ("Server steps", ".1e"),
}


def plot_options(options: Sequence[Option], advice: Recommendation, question: str, path: str) -> None:
    shown = [option for option in options if option.reachable]
    chosen = [(option.protocol, option.rho) == (advice.protocol, advice.rho) for option in shown]
    with house_style():
        figure = Figure(figsize=(7.4, 1.1 + 0.22 * len(shown)))
        panels = figure.subplots(1, len(MEASURES), sharey=True)
        for axes, (field, (label, form)) in zip(panels, MEASURES.items(), strict=True):
            values = [getattr(option, field) for option in shown]
            bars = axes.barh(
                range(len(shown)), [value or 0 for value in values], color=[BLUE if c else SKY for c in chosen]
            )
            axes.bar_label(bars, ["-" if value is None else format(value, form) for value in values], padding=2)
            axes.set(xlabel=label, xticks=[], xlim=(0, 1.55 * max(value or 0 for value in values) or 1))
            axes.grid(visible=False)
        names = [option.name + " (recommended)" * is_chosen for option, is_chosen in zip(shown, chosen, strict=True)]
        panels[0].set_yticks(range(len(shown)), names)
        panels[0].invert_yaxis()
        figure.suptitle(question)
        save_figure(figure, path)
