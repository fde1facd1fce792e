"""What does a hash that is kept for life do to its user?"""

from __future__ import annotations

import math
from collections.abc import Mapping
from itertools import product
from typing import TYPE_CHECKING, Any, ClassVar

from fairolh.attacks.subpopulations import SUBPOPULATIONS
from fairolh.experiments.shared.experiment import FigureExperiment, Grid, Rows, strictest_threshold
from fairolh.figures.marks import log_scale
from fairolh.figures.panels import Panels
from fairolh.figures.style import Look, nth_look
from fairolh.longitudinal.loloha import best_g
from fairolh.protocols.choice import protocol_for_threshold
from fairolh.report.captions import between_groups, by_hashing, counted, per_budget, ratio, span
from fairolh.runs.longitudinal import Longitudinal
from fairolh.tables.selection import levels, plain, select

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from fairolh.figures.titles import Titles
    from fairolh.runs.longitudinal import Followed
    from fairolh.tables.outcome import Outcome

ERRORS = ("mse", "averaged_mse", "predicted_averaged_mse")


class KeptForLife(FigureExperiment):
    title = "One hash for life (LOLOHA)"
    description = (
        "ASR as the attacker sees more LOLOHA reports of an unchanging value, over each hash family, and below it the "
        "error of the mean of all estimates so far. ε is the budget of one report. For contrast, the hollow marks are "
        "OLH with a fresh hash and no memory, which spends ε every time."
    )
    runs = Longitudinal
    grid_keys = ("datasets", "epsilons", "rhos", "users")
    own_keys: ClassVar[Mapping[str, Mapping[str, Any]]] = {
        "collections": {
            "description": "a whole number from 1 to 1,000",
            "type": "integer",
            "minimum": 1,
            "maximum": 1000,
        },
        "lifetime_factor": {"description": "a number from 1.01 to 5", "type": "number", "minimum": 1.01, "maximum": 5},
    }
    keys, values = ("epsilon_infinity", "hash", "subpopulation", "collections"), ("asr", *ERRORS)
    digest_only = True  # A row per collection makes it long.

    def default_grid(self, leading: Grid) -> Grid:
        rhos = [1.0, *strictest_threshold(leading)]
        return {**leading, "rhos": rhos, "users": 10_000, "collections": 50, "lifetime_factor": 2}

    def budgets(self, grid: Grid) -> list[tuple[float, int | None]]:
        return [(epsilon, best_g(grid["lifetime_factor"] * epsilon, epsilon)) for epsilon in grid["epsilons"]]

    def rows(self, run: Outcome[Followed]) -> Rows:
        lifetime = float(run.settings["lifetime_factor"] * run.epsilon)
        for (mode, course), group in product(run.measured["courses"].items(), SUBPOPULATIONS):
            series = course["asr"][group], course["mse"], course["averaged_mse"], course["predicted_averaged_mse"]
            for count, measured in enumerate(zip(*series, strict=True), 1):
                yield lifetime if mode == "kept" else math.inf, mode, group, count, *measured

    def draw(self, table: pd.DataFrame, titles: Titles) -> Figure:
        panels = Panels(list(product(("asr", "averaged_mse"), levels(table, "epsilon"))), titles.names)
        for axes, (measure, epsilon), dataset in panels:
            rows = select(table, dataset=dataset, epsilon=epsilon)
            for number, rho in enumerate([None, *levels(table, "rho")[::-1]]):
                label = f"F-OLH, ρ = {rho:.10g}" if rho and rho > 1 else protocol_for_threshold(rho).label
                look = nth_look(number, label)
                _lines(axes, select(rows, rho=rho, hash="kept"), measure, look)
            fresh: Look = {"label": "OLH, fresh hash", "color": "0.45", "marker": "o", "markerfacecolor": "white"}
            _lines(axes, select(rows, hash="redrawn"), measure, fresh)
            if axes.has_data():
                axes.set_xscale("log")
                ticks = [count for count in (1, 2, 5, 10, 20, 50, 200, 1000) if count <= rows["collections"].max()]
                axes.set_xticks(ticks, list(map(str, ticks)))
                log_scale(axes)
                axes.minorticks_off()
            name = "ASR" if measure == "asr" else "MSE of the mean"
            panels.label(axes, [titles.of(dataset), f"ε = {epsilon:g}"], "Collections", name)
        return panels.finish(
            note="ASR: solid lines are Low-PIS and dotted lines High-PIS. MSE: the black line is the closed form."
        )

    def caption(self, table: pd.DataFrame, titles: Titles) -> str:
        most = table["collections"].max()

        def describe(rows: pd.DataFrame) -> str:
            def gap(part: pd.DataFrame) -> str:
                return between_groups(part, "asr", "low_pis", "high_pis")

            first, kept = (select(rows, hash="kept", collections=count) for count in (1, most))
            fresh = select(rows, hash="redrawn", collections=most)
            lowered = span(
                ratio(select(rows, hash="kept"), "averaged_mse", {"collections": 1}, {"collections": most}), ".1f"
            )
            return (
                f"Low-PIS over High-PIS is {gap(plain(first))} under OLH after one collection. After {most} it is "
                f"{by_hashing(kept, gap)}. With fresh hashes it is {gap(fresh)}, but the ASR is then "
                f"{span(fresh['asr'], '.2f')}, against {span(kept['asr'], '.2f')} with LOLOHA. Averaging LOLOHA's "
                f"estimates divides their error by {lowered}"
            )

        return per_budget(table, describe)

    def finding(self, table: pd.DataFrame) -> str:
        epsilon, most = table["epsilon"].max(), table["collections"].max()
        kept = select(table, epsilon=epsilon, collections=most, hash="kept")
        gaps = by_hashing(kept, lambda part: between_groups(part, "asr", "low_pis", "high_pis"))
        return (
            f"At ε = {epsilon:g}, after {counted(most, 'collection')} with one hash, the ASR of Low-PIS over that of "
            f"High-PIS is {gaps}."
        )


def _lines(axes: Axes, rows: pd.DataFrame, measure: str, look: Look) -> None:
    if rows.empty:
        return
    low, high = (select(rows, subpopulation=group) for group in ("low_pis", "high_pis"))
    style: Look = look | {"markevery": [0, len(low) // 10, len(low) - 1], "linestyle": "-"}
    axes.plot(low["collections"], low[measure], **style)
    if measure == "asr":
        style |= {"linestyle": ":", "label": None}
        axes.plot(high["collections"], high[measure], **style)
    else:
        axes.plot(low["collections"], low["predicted_averaged_mse"], color="black", linewidth=0.4)
