"""What the experiments on ULoss by subpopulation share."""

from __future__ import annotations

from typing import TYPE_CHECKING

from fairolh.attacks.subpopulations import SUBPOPULATIONS
from fairolh.experiments.shared.estimates import attack_by, loss
from fairolh.experiments.shared.experiment import FigureExperiment, Rows
from fairolh.figures.marks import level_line
from fairolh.figures.panels import Panels
from fairolh.figures.thresholds import FAIR_LOOK, PLAIN_LOOK, balanced_note, hashing_curve, place_hashings
from fairolh.report.captions import against_olh, per_budget, strictest
from fairolh.tables.selection import levels, plain, select

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from fairolh.figures.titles import Titles
    from fairolh.runs.simulation import Simulated
    from fairolh.tables.outcome import Outcome


class Poisoning(FigureExperiment):
    keys, values = ("subpopulation",), ("uloss",)
    joins = "mga"
    needs_grid = poisoned = True

    def rows(self, run: Outcome[Simulated]) -> Rows:
        reading, estimator, postprocessing = run.options
        for group in SUBPOPULATIONS:
            yield group, loss(run, estimator, postprocessing, attack_by(run, group, reading))


class Defence(Poisoning):
    """High-PIS attackers under each threshold, beside OLH."""

    def draw(self, table: pd.DataFrame, titles: Titles) -> Figure:
        panels = Panels(titles.names, levels(table, "epsilon"))
        for axes, dataset, epsilon in panels:
            rows = select(table, dataset=dataset, epsilon=epsilon, subpopulation="high_pis")
            hashing_curve(axes, place_hashings(axes, rows.dropna(subset="rho")), "uloss", FAIR_LOOK)
            level_line(axes, plain(rows), "uloss", PLAIN_LOOK)
            panels.label(axes, [titles.of(dataset), f"ε = {epsilon:g}"], "Threshold ρ", "ULoss, High-PIS")
        return panels.finish(balanced_note(table))

    def caption(self, table: pd.DataFrame, titles: Titles) -> str:
        def describe(rows: pd.DataFrame) -> str:
            return f"ULoss at ρ = {strictest(rows):.10g} is {against_olh(rows, 'uloss')} times OLH's"

        return per_budget(select(table, subpopulation="high_pis"), describe, needs_threshold=True)
