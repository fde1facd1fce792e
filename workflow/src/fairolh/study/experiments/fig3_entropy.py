"""Figure 3 of the paper."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from fairolh.study.experiments.shared.experiment import FigureExperiment, Rows
from fairolh.study.experiments.shared.low_entropy import share_in_tails
from fairolh.study.figures.captions import per_budget, span
from fairolh.study.figures.panels import Panels
from fairolh.study.figures.style import INDIGO, VERMILION
from fairolh.study.tables.selection import levels, select

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from fairolh.study.figures.titles import Titles
    from fairolh.study.runs.simulation import Simulated
    from fairolh.study.tables.outcome import Outcome


class Entropies(FigureExperiment):
    title = "Entropy of users' hashes"
    description = "How evenly users' hashes fill their buckets under OLH: a dot for each sampled user."
    grid_keys = ("datasets", "epsilons")
    needs_grid = True
    most_seeds = 1
    keys = ("user", "entropy", "mean_entropy", "optimal_entropy", "low_entropy_in_tails")
    digest_only = True  # Single users' entropies are no summary.

    def rows(self, run: Outcome[Simulated]) -> Rows:
        entropies, in_tails = run.measured["entropy"], share_in_tails(run)
        for user, entropy in enumerate(entropies["sample"]):
            yield user, entropy, entropies["mean"], math.log(run.g), in_tails

    def evidence(self, by_seed: pd.DataFrame) -> pd.DataFrame:
        return by_seed.assign(shortfall=by_seed["optimal_entropy"] - by_seed["mean_entropy"])

    def draw(self, table: pd.DataFrame, titles: Titles) -> Figure:
        panels = Panels(levels(table, "epsilon")[::-1], titles.names)
        for axes, epsilon, dataset in panels:
            users = select(table, dataset=dataset, epsilon=epsilon)
            axes.plot(users["user"], users["entropy"], ".", color="0.25", markersize=1, markeredgewidth=0)
            axes.plot([], [], ".", color="0.25", label="One user's hash")
            axes.axhline(users["mean_entropy"].iloc[0], color=VERMILION, linestyle="--", label="Mean")
            axes.axhline(users["optimal_entropy"].iloc[0], color=INDIGO, linestyle="-.", label="Optimum, ln g")
            panels.label(axes, [titles.of(dataset), f"ε = {epsilon:g}"], "User", "Entropy (nats)")
        return panels.finish(from_zero=False)

    def caption(self, table: pd.DataFrame, titles: Titles) -> str:
        def describe(rows: pd.DataFrame) -> str:
            return f"mean entropy is {span(rows['shortfall'], '.3f')} nats below the optimum"

        return per_budget(self.evidence(table), describe)
