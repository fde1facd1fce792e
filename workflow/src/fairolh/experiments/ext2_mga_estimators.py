"""What of F-OLH's defence survives the unbiased estimator?"""

from __future__ import annotations

from typing import TYPE_CHECKING

from fairolh.experiments.shared.estimates import attack_by, loss
from fairolh.experiments.shared.experiment import FigureExperiment, Rows
from fairolh.figures.panels import Panels
from fairolh.figures.style import ESTIMATOR_LOOKS, Look
from fairolh.figures.thresholds import balanced_note, hashing_curve, place_hashings
from fairolh.protocols.estimation import ESTIMATORS
from fairolh.report.captions import against_olh, per_budget, strictest
from fairolh.tables.selection import levels, select

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from fairolh.figures.titles import Titles
    from fairolh.runs.simulation import Simulated
    from fairolh.tables.outcome import Outcome

UNATTACKED: Look = {"label": "Unbiased, no attack", "color": "0.45", "marker": "x", "linestyle": ":"}


class EstimatorsUnderAttack(FigureExperiment):
    title = "Poisoning under both estimators"
    description = (
        "Figure 5 with the paper's estimator and the unbiased one, above the error that remains with no attack."
    )
    needs_grid = poisoned = True
    keys, values = ("estimator",), ("uloss", "uloss_unattacked")

    def rows(self, run: Outcome[Simulated]) -> Rows:
        attack, method = attack_by(run, "high_pis", run.options.reading), run.options.postprocessing
        for estimator in ESTIMATORS:
            yield estimator, loss(run, estimator, method, attack), loss(run, estimator, method)

    def draw(self, table: pd.DataFrame, titles: Titles) -> Figure:
        panels = Panels(titles.names, levels(table, "epsilon"))
        for axes, dataset, epsilon in panels:
            rows = place_hashings(axes, select(table, dataset=dataset, epsilon=epsilon))
            for estimator, look in ESTIMATOR_LOOKS.items():
                hashing_curve(axes, select(rows, estimator=estimator), "uloss", look)
            hashing_curve(axes, select(rows, estimator="unbiased"), "uloss_unattacked", UNATTACKED)
            panels.label(axes, [titles.of(dataset), f"ε = {epsilon:g}"], "Threshold ρ", "ULoss, High-PIS")
        return panels.finish(balanced_note(table))

    def caption(self, table: pd.DataFrame, titles: Titles) -> str:
        def describe(rows: pd.DataFrame) -> str:
            paper, unbiased = (against_olh(select(rows, estimator=name), "uloss") for name in ("paper", "unbiased"))
            return (
                f"ULoss at ρ = {strictest(rows):.10g} is {paper} times OLH's with the paper's estimator and "
                f"{unbiased} times with the unbiased one"
            )

        return per_budget(table, describe, needs_threshold=True)
