"""What if MGA is read otherwise?"""

from __future__ import annotations

from itertools import product
from typing import TYPE_CHECKING

from fairolh.attacks.subpopulations import SUBPOPULATIONS
from fairolh.experiments.shared.estimates import attack_by, loss
from fairolh.experiments.shared.experiment import FigureExperiment, Rows
from fairolh.figures.marks import subpopulation_curves
from fairolh.figures.panels import Panels
from fairolh.protocols.postprocessing import POSTPROCESSINGS
from fairolh.report.captions import between_groups
from fairolh.tables.selection import select

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from fairolh.figures.titles import Titles
    from fairolh.runs.simulation import Simulated
    from fairolh.tables.outcome import Outcome

READINGS = ("own_bucket", "fullest_bucket", "literal")
SHOWN = {
    ("own_bucket", "clip"): "own bucket, clipped",
    ("fullest_bucket", "clip"): "fullest bucket, clipped",
    ("literal", "clip"): "literal, clipped",
    ("own_bucket", "raw"): "own bucket, raw",
    ("own_bucket", "normalize"): "own bucket, normalised",
    ("own_bucket", "simplex"): "own bucket, simplex",
}


class AttackReadings(FigureExperiment):
    title = "Other readings of the poisoning attack"
    description = (
        "Figure 2 under each reading and each post-processing. Under the literal reading an attacker's subpopulation "
        "plays no part, so the three curves coincide."
    )
    grid_keys = ("datasets", "epsilons")
    needs_grid = poisoned = True
    keys, values = ("reading", "postprocessing", "subpopulation"), ("uloss",)

    def rows(self, run: Outcome[Simulated]) -> Rows:
        for reading, method, group in product(READINGS, POSTPROCESSINGS, SUBPOPULATIONS):
            yield reading, method, group, loss(run, run.options.estimator, method, attack_by(run, group, reading))

    def draw(self, table: pd.DataFrame, titles: Titles) -> Figure:
        panels = Panels(list(SHOWN), titles.names)
        for axes, (reading, method), dataset in panels:
            rows = select(table, dataset=dataset, reading=reading, postprocessing=method)
            subpopulation_curves(axes, rows, "epsilon", "uloss")
            panels.label(axes, [titles.of(dataset), SHOWN[reading, method]], "Privacy budget ε", "ULoss")
        return panels.finish()

    def caption(self, table: pd.DataFrame, titles: Titles) -> str:
        epsilon = table["epsilon"].min()

        def factor(reading: str, method: str) -> str:
            rows = select(table, epsilon=epsilon, reading=reading, postprocessing=method)
            return between_groups(rows, "uloss", "high_pis", "low_pis")

        return (
            f"At ε = {epsilon:g}, the ULoss of High-PIS over that of Low-PIS is {factor('own_bucket', 'clip')} with "
            f"their own buckets and {factor('fullest_bucket', 'clip')} with the fullest. With their own buckets it is "
            f"{factor('own_bucket', 'raw')} for raw estimates, {factor('own_bucket', 'normalize')} for normalised ones "
            f"and {factor('own_bucket', 'simplex')} on the simplex."
        )
