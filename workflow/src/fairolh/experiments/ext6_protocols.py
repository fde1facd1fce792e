"""How do any protocols compare in fairness, error and size?"""

from __future__ import annotations

from typing import TYPE_CHECKING

from fairolh.experiments.shared.comparing import ProtocolComparison, by_protocol, protocol_bars, protocol_rows
from fairolh.experiments.shared.experiment import Rows
from fairolh.figures.panels import Panels
from fairolh.figures.style import Look
from fairolh.protocols.balanced import BalancedOLH
from fairolh.protocols.binary import BinaryLH
from fairolh.protocols.cyclic import CyclicSS
from fairolh.protocols.fair import FairOLH
from fairolh.protocols.grr import GRR
from fairolh.protocols.olh import OLH
from fairolh.protocols.optimum import optimal_variance
from fairolh.report.captions import per_budget, span
from fairolh.tables.selection import levels, select

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from fairolh.figures.titles import Titles
    from fairolh.runs.comparison import Compared
    from fairolh.tables.outcome import Outcome

SUMMARIES = {
    "exposure_ratio": "99th over 1st percentile",
    "variance_ratio": "Error over the optimum",
    "report_bits": "Bits per report",
}


class Protocols(ProtocolComparison):
    title = "Protocols side by side"
    description = (
        "Each user's own ASR, by percentile: a flat line is exactly fair. Below are the 99th percentile over the 1st, "
        "the squared error over the least that any ε-LDP protocol can have, and the size of a report."
    )
    protocols = (OLH, BinaryLH, FairOLH, BalancedOLH, CyclicSS, GRR)
    keys = ("percentile", "optimal_variance", "predicted_variance_ratio")
    values = ("exposure", "mean_exposure", "exposure_ratio", "variance", "variance_ratio", "report_bits")
    digest_only = True  # A row per percentile makes it long.

    def rows(self, run: Outcome[Compared]) -> Rows:
        exposures, variance = run.measured["exposure"], run.users * run.measured["squared_error"]
        optimum = optimal_variance(run.epsilon, run.domain_size)
        closed_forms = optimum, run.protocol.summed_variance / optimum
        fairness = run.measured["mean_exposure"], exposures[99] / exposures[1]
        for percentile, exposure in enumerate(exposures):
            yield percentile, *closed_forms, exposure, *fairness, variance, variance / optimum, run.protocol.report_bits

    def draw(self, table: pd.DataFrame, titles: Titles) -> Figure:
        panels = Panels([*levels(table, "epsilon"), *SUMMARIES], titles.names)
        for axes, row, dataset in panels:
            rows = select(table, dataset=dataset)
            if row in SUMMARIES:
                _summary(axes, select(rows, percentile=0), titles, row)
                panels.label(axes, titles.of(dataset), "Privacy budget ε", SUMMARIES[row])
                continue
            # The extremes are single users, and would set the scale.
            inner = select(rows, epsilon=row).query("0 < percentile < 100")
            for number, own, look in protocol_rows(inner, titles):
                axes.plot(own["percentile"], own["exposure"], markevery=(2 * number, 14), **look)
            panels.label(axes, [titles.of(dataset), f"ε = {row:g}"], "Percentile of users", "A user's own ASR")
        return panels.finish()

    def caption(self, table: pd.DataFrame, titles: Titles) -> str:
        def describe(rows: pd.DataFrame) -> str:
            gaps = by_protocol(rows, titles, lambda own: span(own["exposure_ratio"], ".2f"))
            errors = by_protocol(rows, titles, lambda own: span(own["predicted_variance_ratio"], ".2f"))
            return f"the 99th percentile over the 1st is {gaps}. By its closed form, error over the optimum is {errors}"

        return per_budget(select(table, percentile=0), describe)

    def finding(self, table: pd.DataFrame) -> str:
        epsilon = table["epsilon"].max()
        olh, cyclic = (select(table, epsilon=epsilon, percentile=0, protocol=kind.name) for kind in (OLH, CyclicSS))
        if olh.empty or cyclic.empty:
            return ""
        return (
            f"At ε = {epsilon:g}, OLH's unluckiest 1% are {span(olh['exposure_ratio'], '.1f')} times as exposed as its "
            f"luckiest. Under our cyclic protocol the factor is {span(cyclic['exposure_ratio'], '.1f')}, at "
            f"{span(cyclic['predicted_variance_ratio'], '.3f')} times the least error possible."
        )


def _summary(axes: Axes, rows: pd.DataFrame, titles: Titles, value: str) -> None:
    placed = protocol_bars(axes, rows, titles, value, legend=False)
    if value != "report_bits":
        axes.axhline(1, color="black", linestyle=":", linewidth=0.8)
    if value == "variance_ratio":
        mark: Look = {"color": "black", "markerfacecolor": "white", "markersize": 2.5, "zorder": 3}
        axes.plot(placed["position"], placed["predicted_variance_ratio"], "D", label="Closed form", **mark)
