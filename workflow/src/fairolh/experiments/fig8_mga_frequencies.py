"""Figure 8 of the paper."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from fairolh.experiments.shared.estimates import attack_by, estimate, truth
from fairolh.experiments.shared.experiment import FigureExperiment, Rows
from fairolh.figures.marks import interval
from fairolh.figures.panels import Panels
from fairolh.figures.style import Look
from fairolh.figures.thresholds import EVEN_LOOK, FAIR_LOOK, PLAIN_LOOK
from fairolh.protocols.postprocessing import postprocess
from fairolh.report.captions import by_hashing, per_budget, span
from fairolh.tables.selection import levels, plain, select

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from fairolh.figures.titles import Titles
    from fairolh.runs.simulation import Simulated
    from fairolh.tables.outcome import Outcome


class AttackedFrequencies(FigureExperiment):
    title = "Frequencies under attack"
    description = (
        "True frequencies and the mean estimates after High-PIS attackers join. This rests on our reading of the "
        "attack."
    )
    grid_keys = ("datasets", "epsilons", "rhos", "postprocessing")
    needs_grid = poisoned = True
    keys, values = ("rank", "value", "true_frequency"), ("frequency",)
    digest_only = True  # True frequencies would stand in for the datasets.

    def rows(self, run: Outcome[Simulated]) -> Rows:
        reading, estimator, postprocessing = run.options
        estimates = postprocess(estimate(run, estimator, attack_by(run, "high_pis", reading)), postprocessing)
        frequencies = truth(run)
        for rank, value in enumerate(np.argsort(-frequencies, kind="stable").tolist(), 1):
            yield rank, value, frequencies[value], estimates[value]

    def evidence(self, by_seed: pd.DataFrame) -> pd.DataFrame:
        position = (by_seed["rank"] - 1) / by_seed.groupby("dataset")["rank"].transform("max")
        band = np.select([position < 0.1, position >= 0.5], ["frequent", "rare"], "middle")
        return by_seed.assign(band=band, absolute_error=(by_seed["frequency"] - by_seed["true_frequency"]).abs())

    def draw(self, table: pd.DataFrame, titles: Titles) -> Figure:
        epsilons = levels(table, "epsilon")
        places = [(name, epsilon) for epsilon in epsilons for name in titles.names]
        panels = Panels(places, levels(table, "rho") or [None])
        for axes, (dataset, epsilon), rho in panels:
            rows = select(table, dataset=dataset, epsilon=epsilon).sort_values("rank")
            axes.plot(plain(rows)["rank"], plain(rows)["true_frequency"], color="black", linewidth=1.3, label="True")
            _band(axes, plain(rows), PLAIN_LOOK)
            if rho:
                _band(axes, select(rows, rho=rho), EVEN_LOOK if rho == 1 else FAIR_LOOK)
            # Most of the mass lies in the first few ranks.
            axes.set_xscale("log")
            axes.xaxis.set_major_formatter("{x:g}")
            axes.xaxis.set_minor_formatter("")
            parameters = [f"ε = {epsilon:g}"] * (len(epsilons) > 1) + ([f"ρ = {rho:.10g}"] if rho else [])
            panels.label(axes, [titles.of(dataset), *parameters], "Value, by true rank", "Frequency")
        return panels.finish()

    def caption(self, table: pd.DataFrame, titles: Titles) -> str:
        def describe(rows: pd.DataFrame) -> str:
            shares = by_hashing(rows, lambda part: span(part["frequency"] / part["true_frequency"], ".2f"))
            return f"the commonest value's estimate over its true frequency is {shares}"

        return per_budget(select(table, rank=1), describe)


def _band(axes: Axes, rows: pd.DataFrame, look: Look) -> None:
    if len(rows):
        line: Look = {"marker": "", "linewidth": 0.8, "label": f"{look['label']}, attacked"}
        axes.plot(rows["rank"], rows["frequency"], **(look | line))
        axes.fill_between(rows["rank"], *interval(rows, "frequency"), color=look["color"], alpha=0.25, linewidth=0)
