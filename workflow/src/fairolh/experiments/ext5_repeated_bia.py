"""What does repeated collection reveal?"""

from __future__ import annotations

from itertools import product
from typing import TYPE_CHECKING

from fairolh.attacks.subpopulations import SUBPOPULATIONS
from fairolh.experiments.shared.experiment import FigureExperiment, Rows
from fairolh.figures.marks import curve
from fairolh.figures.panels import Panels
from fairolh.figures.style import SUBPOPULATION_LOOKS
from fairolh.protocols.choice import protocol_for_threshold
from fairolh.report.captions import by_hashing, per_budget, span
from fairolh.runs.repetition import Repetition
from fairolh.tables.selection import levels, select

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from fairolh.figures.titles import Titles
    from fairolh.runs.repetition import Repeated
    from fairolh.tables.outcome import Outcome

MODES = ("kept", "redrawn")


class RepeatedCollection(FigureExperiment):
    title = "Repeated collection"
    description = (
        "ASR as the attacker sees more reports of the same value, with the hash kept or redrawn each time. "
        "Subpopulations are those of the first hash."
    )
    runs = Repetition
    grid_keys = ("datasets", "epsilons", "rhos", "observations", "users")
    needs_grid = True
    keys, values = ("hash", "subpopulation", "observations"), ("asr",)

    def rows(self, run: Outcome[Repeated]) -> Rows:
        for mode, group in product(MODES, SUBPOPULATIONS):
            for observations, rate in enumerate(run.measured["asr"][mode][group], 1):
                yield mode, group, observations, rate

    def draw(self, table: pd.DataFrame, titles: Titles) -> Figure:
        thresholds = [None, *levels(table, "rho")[::-1]]
        panels = Panels(list(product(titles.names, levels(table, "epsilon"))), thresholds)
        for axes, (dataset, epsilon), rho in panels:
            rows = select(table, dataset=dataset, epsilon=epsilon, rho=rho)
            for mode, (group, look) in product(MODES, SUBPOPULATION_LOOKS.items()):
                hollow = {"markerfacecolor": "white"} if mode == "redrawn" else {}
                labelled = look | hollow | {"label": f"{look['label']}, hash {mode}"}
                curve(axes, select(rows, hash=mode, subpopulation=group), "observations", "asr", labelled)
            axes.locator_params(axis="x", integer=True)
            hashing = f"ρ = {rho:.10g}" if rho and rho > 1 else protocol_for_threshold(rho).label
            panels.label(axes, [titles.of(dataset), hashing, f"ε = {epsilon:g}"], "Observations", "ASR")
        return panels.finish(legend_columns=2)

    def caption(self, table: pd.DataFrame, titles: Titles) -> str:
        most = table["observations"].max()

        def describe(rows: pd.DataFrame) -> str:
            kept = by_hashing(select(rows, hash="kept", subpopulation="low_pis"), lambda part: span(part["asr"], ".2f"))
            return (
                f"after {most} observations with the hash kept, the ASR of Low-PIS is {kept}. With the hash redrawn it "
                f"is {span(select(rows, hash='redrawn')['asr'], '.2f')} for every protocol and subpopulation"
            )

        return per_budget(select(table, observations=most), describe)
