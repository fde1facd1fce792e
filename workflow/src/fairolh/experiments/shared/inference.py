"""The rows and caption of the experiments on ASR by subpopulation."""

from __future__ import annotations

from typing import TYPE_CHECKING

from fairolh.attacks.subpopulations import SUBPOPULATIONS
from fairolh.experiments.shared.experiment import FigureExperiment, Rows
from fairolh.report.captions import between_groups, by_hashing, per_budget

if TYPE_CHECKING:
    import pandas as pd

    from fairolh.figures.titles import Titles
    from fairolh.runs.simulation import Simulated
    from fairolh.tables.outcome import Outcome


class Inference(FigureExperiment):
    keys, values = ("subpopulation",), ("asr",)
    joins = "bia"
    needs_grid = True

    def rows(self, run: Outcome[Simulated]) -> Rows:
        for group in SUBPOPULATIONS:
            yield group, run.measured["asr"][group]

    def caption(self, table: pd.DataFrame, titles: Titles) -> str:
        def ratios(rows: pd.DataFrame) -> str:
            return by_hashing(rows, lambda part: between_groups(part, "asr", "low_pis", "high_pis"))

        return per_budget(table, lambda rows: f"the ASR of Low-PIS over that of High-PIS is {ratios(rows)}")
