"""What changes when the attacker knows how common each value is?"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product
from typing import TYPE_CHECKING

from fairolh.experiments.shared.comparing import ProtocolComparison, by_protocol, protocol_axis, protocol_rows
from fairolh.experiments.shared.experiment import Rows
from fairolh.figures.marks import curve
from fairolh.figures.panels import Panels
from fairolh.figures.style import ORANGE, PURPLE, SUBPOPULATION_LOOKS, Look
from fairolh.protocols.balanced import BalancedOLH
from fairolh.protocols.cyclic import CyclicSS
from fairolh.protocols.fair import FairOLH
from fairolh.protocols.olh import OLH
from fairolh.report.captions import between_groups, per_budget, ratio, span
from fairolh.tables.selection import levels, select

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from fairolh.figures.titles import Titles
    from fairolh.runs.comparison import Compared
    from fairolh.tables.outcome import Outcome

PRIORS = {"uniform": "No prior", "estimated": "Estimated prior", "true": "True prior"}
GROUP_LOOKS: dict[str, Look] = {
    "all": {"label": "All users", "color": "black", "marker": "_", "markersize": 7},
    "low_pis": SUBPOPULATION_LOOKS["low_pis"],
    "high_pis": SUBPOPULATION_LOOKS["high_pis"],
    "common": {"label": "Holders of common values", "color": ORANGE, "marker": "s"},
    "rare": {"label": "Holders of rare values", "color": PURPLE, "marker": "x"},
}
HASH_GROUPS, VALUE_GROUPS = ("all", "low_pis", "high_pis"), ("all", "common", "rare")


class InformedAttacker(ProtocolComparison):
    title = "An attacker with a prior"
    description = (
        "ASR of an attacker who weighs each value by a prior. Each protocol has three columns: no prior (N), the "
        "collection's own estimates (E) and the true frequencies (T). Rows compare users by their hash, then by how "
        "common their value is. The dashed line is a guess of the commonest value, with no report. Cyclic "
        "users all have one preimage size, so its Low-PIS and High-PIS are random samples."
    )
    protocols = (OLH, FairOLH, BalancedOLH, CyclicSS)
    keys, values = ("prior", "subpopulation"), ("asr", "no_report_asr")

    def rows(self, run: Outcome[Compared]) -> Rows:
        for prior, group in product(PRIORS, GROUP_LOOKS):
            guessed = run.measured["inference"][prior][group]
            yield prior, group, guessed["asr"], guessed["no_report_asr"]

    def draw(self, table: pd.DataFrame, titles: Titles) -> Figure:
        panels = Panels(list(product((HASH_GROUPS, VALUE_GROUPS), levels(table, "epsilon"))), titles.names)
        for axes, (groups, epsilon), dataset in panels:
            _columns(axes, select(table, dataset=dataset, epsilon=epsilon), titles, groups)
            protocol_axis(axes, titles, named=(groups, epsilon) == panels.rows[-1])
            panels.label(axes, [titles.of(dataset), f"ε = {epsilon:g}"], "", "ASR")
        return panels.finish(legend_columns=3)

    def caption(self, table: pd.DataFrame, titles: Titles) -> str:
        def gaps(rows: pd.DataFrame, prior: str) -> str:
            chosen = select(rows, prior=prior)
            return by_protocol(chosen, titles, lambda own: between_groups(own, "asr", "low_pis", "high_pis"))

        def describe(rows: pd.DataFrame) -> str:
            def asr(prior: str, group: str, value: str = "asr") -> str:
                return span(select(rows, prior=prior, subpopulation=group)[value], ".2f")

            return (
                f"the ASR over all users is {asr('uniform', 'all')} with no prior, {asr('estimated', 'all')} with the "
                f"estimates and {asr('true', 'all')} with the truth, which gives {asr('true', 'all', 'no_report_asr')} "
                f"with no report. Low-PIS over High-PIS with no prior is {gaps(rows, 'uniform')}. With the estimates "
                f"it is {gaps(rows, 'estimated')}. Whatever the protocol, the estimates give away "
                f"{asr('estimated', 'common')} of the holders of common values, and {asr('estimated', 'rare')} of "
                "those of rare ones"
            )

        return per_budget(table, describe)

    def finding(self, table: pd.DataFrame) -> str:
        epsilon = table["epsilon"].min()
        olh = select(table, epsilon=epsilon, protocol=OLH.name)
        if olh.empty:
            return ""
        stronger = ratio(select(olh, subpopulation="all"), "asr", {"prior": "estimated"}, {"prior": "uniform"})
        gaps = [
            between_groups(select(olh, prior=prior), "asr", "low_pis", "high_pis") for prior in ("uniform", "estimated")
        ]
        common, rare = (
            span(100 * select(table, epsilon=epsilon, prior="estimated", subpopulation=group)["asr"], ".0f")
            for group in ("common", "rare")
        )
        return (
            f"At ε = {epsilon:g}, the published estimates make OLH's attacker {span(stronger, '.1f')} times as "
            f"successful. Low-PIS users are then guessed {gaps[1]} times as often as High-PIS users ({gaps[0]} with no "
            f"prior). Under every protocol, ours too, the attacker guesses {common}% of those with common values and "
            f"{rare}% of those with rare ones."
        )


def _columns(axes: Axes, rows: pd.DataFrame, titles: Titles, groups: Sequence[str]) -> None:
    minor: dict[float, str] = {}
    for number, own, _ in protocol_rows(rows, titles):
        places = {prior: number + 0.27 * (step - 1) for step, prior in enumerate(PRIORS)}
        minor |= {place: PRIORS[prior][0] for prior, place in places.items()}
        placed = own.assign(position=own["prior"].map(places))
        for group in groups:
            style = GROUP_LOOKS[group] | {"linestyle": "-", "linewidth": 0.5}
            curve(axes, select(placed, subpopulation=group), "position", "asr", style)
    if len(rows):
        blind = select(rows, prior="true", subpopulation="all")["no_report_asr"].mean()
        axes.axhline(blind, color="0.4", linestyle="--", linewidth=0.8, label="No report")
    axes.xaxis.remove_overlapping_locs = False
    axes.set_xticks(list(minor), list(minor.values()), minor=True, fontsize=5.5)
    axes.tick_params(axis="x", which="major", length=0, pad=11)
