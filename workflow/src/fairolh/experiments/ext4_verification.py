"""What if attackers ignore ρ?"""

from __future__ import annotations

from itertools import product
from typing import TYPE_CHECKING

from fairolh.experiments.shared.estimates import attack_by, estimate, loss
from fairolh.experiments.shared.experiment import FigureExperiment, Rows
from fairolh.figures.marks import whiskers
from fairolh.figures.panels import Panels
from fairolh.figures.style import BLUE, GREEN, ORANGE, SKY, VERMILION, Look
from fairolh.figures.thresholds import balanced_note, place_hashings
from fairolh.metrics import gain
from fairolh.protocols.estimation import ESTIMATORS
from fairolh.report.captions import per_budget, ratio, span, strictest
from fairolh.tables.selection import even, fair, levels, plain, select

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from fairolh.figures.titles import Titles
    from fairolh.runs.simulation import Simulated
    from fairolh.tables.outcome import Outcome

BARS = [
    (plain, "any_hash", "unverified", 0, "OLH", ORANGE, ""),
    (fair, "any_hash", "unverified", -1, "F-OLH, attackers ignore ρ, no check", VERMILION, "////"),
    (fair, "any_hash", "verified", 0, "F-OLH, attackers ignore ρ, server checks", SKY, "...."),
    (fair, "valid_hash", "verified", 1, "F-OLH, attackers adapt, server checks", BLUE, ""),
    (even, "valid_hash", "unverified", 0, "Balanced", GREEN, "xxxx"),
]


class Verification(FigureExperiment):
    title = "Attackers who ignore the threshold"
    description = (
        "Algorithm 2 with and without a server that checks hashes, and attackers who adapt by searching among fair "
        "hashes only. Estimates are unbiased."
    )
    needs_grid = poisoned = True
    keys = ("attack", "server", "estimator")
    values = ("uloss", "uloss_unattacked", "gain", "rejected_untargeted", "rejected_targeted")

    def rows(self, run: Outcome[Simulated]) -> Rows:
        measured = run.measured
        if run.protocol.checks_seeds:
            scenarios = [("any_hash", "unverified"), ("any_hash", "verified"), ("valid_hash", "verified")]
        else:
            scenarios = [(attack_by(run, "anyone", "literal").removesuffix("/all"), "unverified")]
        for (attack, server), estimator in product(scenarios, ESTIMATORS):
            losses = [
                loss(run, estimator, run.options.postprocessing, name, server) for name in (f"{attack}/all", None)
            ]
            lift = gain(
                estimate(run, estimator), estimate(run, estimator, f"{attack}/few", server), measured["targets"]
            )
            accepted = [measured["attacks"][f"{attack}/{goal}"][server]["accepted"] for goal in ("all", "few")]
            yield attack, server, estimator, *losses, lift, *(1 - count / measured["attackers"] for count in accepted)

    def draw(self, table: pd.DataFrame, titles: Titles) -> Figure:
        measures = {"uloss": "ULoss, all targeted", "gain": "Gain, a few targets"}
        panels = Panels(list(measures), list(product(titles.names, levels(table, "epsilon"))))
        for axes, value, (dataset, epsilon) in panels:
            rows = place_hashings(axes, select(table, dataset=dataset, epsilon=epsilon, estimator="unbiased"))
            for hashing, attack, server, offset, label, color, hatch in BARS:
                if len(bars := select(hashing(rows), attack=attack, server=server)):
                    position, errors = bars["position"] + 0.33 * offset, whiskers(bars, value)
                    look: Look = {"color": color, "hatch": hatch, "edgecolor": "black", "error_kw": {"elinewidth": 0.6}}
                    axes.bar(position, bars[value], 0.3, yerr=errors, capsize=1.5, label=label, **look)
            if value == "uloss":
                floor = plain(rows)["uloss_unattacked"].iloc[0]
                axes.axhline(floor, color="black", linestyle=":", linewidth=0.9, label="OLH with no attack")
            panels.label(axes, [titles.of(dataset), f"ε = {epsilon:g}"], "Threshold ρ", measures[value])
        return panels.finish(balanced_note(table), legend_columns=3)

    def caption(self, table: pd.DataFrame, titles: Titles) -> str:
        def describe(rows: pd.DataFrame) -> str:
            rho = strictest(rows)

            def share(column: str, **scenario: str) -> str:
                return span(ratio(rows, column, {"rho": rho, **scenario}, {"rho": None}), ".2f")

            caught = select(rows, rho=rho, attack="any_hash", server="verified")["rejected_untargeted"]
            return (
                f"attackers who ignore ρ cause {share('uloss', server='unverified')} times OLH's ULoss if the server "
                f"does not check. The check rejects {span(caught, '.0%')} of them. Attackers who adapt still cause "
                f"{share('uloss', attack='valid_hash')} times OLH's ULoss and, on a few targets, reach "
                f"{share('gain', attack='valid_hash')} times its Gain"
            )

        return per_budget(select(table, estimator="unbiased"), describe, needs_threshold=True)
