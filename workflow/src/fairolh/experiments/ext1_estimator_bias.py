"""How biased is the paper's estimator?"""

from __future__ import annotations

import math
from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from fairolh.experiments.shared.estimates import estimate, loss, truth
from fairolh.experiments.shared.experiment import FigureExperiment, Rows
from fairolh.figures.panels import Panels
from fairolh.figures.style import ESTIMATOR_LOOKS, Look
from fairolh.figures.thresholds import balanced_note, hashing_curve, place_hashings
from fairolh.protocols.estimation import ESTIMATORS
from fairolh.report.captions import against_olh, by_hashing, per_budget, span, strictest
from fairolh.tables.selection import levels, select

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from fairolh.figures.titles import Titles
    from fairolh.runs.simulation import Simulated
    from fairolh.tables.outcome import Outcome


class EstimatorBias(FigureExperiment):
    title = "Estimator bias"
    description = (
        "The error and the sum of raw estimates with no attack, under both estimators, with the closed-form "
        "predictions."
    )
    needs_grid = True
    keys, values = ("estimator", "predicted_l1_error", "predicted_sum"), ("l1_error", "sum")

    def rows(self, run: Outcome[Simulated]) -> Rows:
        from scipy.special import erf

        for estimator in ESTIMATORS:
            predicted = run.protocol.predict(truth(run), run.users, estimator)
            bias, deviation = predicted.frequencies - truth(run), predicted.standard_errors
            scaled = bias / (deviation * math.sqrt(2))
            # The mean of |X| for a normal X.
            errors = deviation * math.sqrt(2 / math.pi) * np.exp(-(scaled**2)) + bias * erf(scaled)
            measured = loss(run, estimator, "raw"), math.fsum(estimate(run, estimator))
            yield estimator, math.fsum(errors), math.fsum(predicted.frequencies), *measured

    def draw(self, table: pd.DataFrame, titles: Titles) -> Figure:
        measures = [("l1_error", "L1 error, no attack"), ("sum", "Sum of estimates")]
        closed_form: Look = {"color": "black", "markersize": 10, "markeredgewidth": 0.6, "zorder": 3}
        panels = Panels(list(product(levels(table, "epsilon"), measures)), titles.names)
        for axes, (epsilon, (value, label)), dataset in panels:
            rows = place_hashings(axes, select(table, dataset=dataset, epsilon=epsilon))
            for estimator, look in ESTIMATOR_LOOKS.items():
                hashing_curve(axes, select(rows, estimator=estimator), value, look | {"linestyle": ""})
            axes.plot(rows["position"], rows[f"predicted_{value}"], "_", label="Closed form", **closed_form)
            panels.label(axes, [titles.of(dataset), f"ε = {epsilon:g}"], "Threshold ρ", label)
        return panels.finish(balanced_note(table))

    def caption(self, table: pd.DataFrame, titles: Titles) -> str:
        def describe(rows: pd.DataFrame) -> str:
            paper, unbiased = select(rows, estimator="paper"), select(rows, estimator="unbiased")
            return (
                f"the paper's estimates sum to {by_hashing(paper, lambda part: span(part['sum'], '.2f'))}. "
                f"At ρ = {strictest(rows):.10g} their error is {against_olh(paper, 'l1_error')} times OLH's, and that "
                f"of the unbiased estimates {against_olh(unbiased, 'l1_error')} times"
            )

        return per_budget(table, describe, needs_threshold=True)
