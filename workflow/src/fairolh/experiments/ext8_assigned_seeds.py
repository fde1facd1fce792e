"""Does poisoning weaken if the server assigns the seeds?"""

from __future__ import annotations

from itertools import product
from typing import TYPE_CHECKING

from fairolh.attacks.mga import predicted_gain
from fairolh.experiments.shared.comparing import ProtocolComparison, by_protocol, protocol_axis, protocol_rows
from fairolh.experiments.shared.experiment import Rows
from fairolh.figures.marks import whiskers
from fairolh.figures.panels import Panels
from fairolh.figures.style import SKY, VERMILION, Look
from fairolh.protocols.balanced import BalancedOLH
from fairolh.protocols.binary import BinaryLH
from fairolh.protocols.cyclic import CyclicSS
from fairolh.protocols.fair import FairOLH
from fairolh.protocols.grr import GRR
from fairolh.protocols.olh import OLH
from fairolh.report.captions import per_budget, ratio, span
from fairolh.tables.selection import levels, select

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from fairolh.figures.titles import Titles
    from fairolh.runs.comparison import Compared
    from fairolh.tables.outcome import Outcome

ATTACK_LOOKS: dict[str, Look] = {
    "chosen": {"label": "Attackers choose seeds", "color": VERMILION, "hatch": "////"},
    "assigned": {"label": "Server assigns seeds", "color": SKY},
    "lying": {"label": "Attackers only lie", "color": "0.85", "hatch": "...."},
}
MEASURES = {"gain": "Gain, targeted", "added_uloss": "Added ULoss"}


class AssignedSeeds(ProtocolComparison):
    title = "Seeds assigned by the server"
    description = (
        "Gain of a targeted attack, and the ULoss that an untargeted one adds: the strongest that we know, "
        "when each attacker tries κ valid seeds, when the server "
        "assigns one, and when attackers follow the protocol with a false value, which nothing can stop. Estimates "
        "are raw and unbiased. Diamonds are the closed form of Cao, Jia and Gong, for the measured number of targets "
        "that a fake report supports."
    )
    protocols = (OLH, BinaryLH, FairOLH, BalancedOLH, CyclicSS, GRR)
    keys, values = ("attack",), ("gain", "predicted_gain", "targets_supported", "uloss", "added_uloss")

    def rows(self, run: Outcome[Compared]) -> Rows:
        poisoned = run.measured["poisoning"]
        share = poisoned["attackers"] / (poisoned["attackers"] + run.users)
        for attack in ATTACK_LOOKS:
            harm = poisoned["attacks"][attack]
            supported, added = harm["targets_supported"], harm["uloss"] - poisoned["honest_uloss"]
            predicted = predicted_gain(
                run.protocol, share, poisoned["targets"], supported, poisoned["target_frequency"]
            )
            yield attack, harm["gain"], predicted, supported, harm["uloss"], added

    def draw(self, table: pd.DataFrame, titles: Titles) -> Figure:
        panels = Panels(list(product(MEASURES, levels(table, "epsilon"))), titles.names)
        for axes, (measure, epsilon), dataset in panels:
            _bars(axes, select(table, dataset=dataset, epsilon=epsilon), titles, measure)
            protocol_axis(axes, titles, named=(measure, epsilon) == panels.rows[-1])
            panels.label(axes, [titles.of(dataset), f"ε = {epsilon:g}"], "", MEASURES[measure])
        return panels.finish()

    def caption(self, table: pd.DataFrame, titles: Titles) -> str:
        def describe(rows: pd.DataFrame) -> str:
            def compared(measure: str, top: str, bottom: str, form: str) -> str:
                attacks = {"attack": top}, {"attack": bottom}
                return by_protocol(rows, titles, lambda own: span(ratio(own, measure, *attacks), form))

            return (
                "the Gain with assigned seeds over that with chosen ones is "
                f"{compared('gain', 'assigned', 'chosen', '.2f')}. Over that of lying it is still "
                f"{compared('gain', 'assigned', 'lying', '.1f')}. The added ULoss with assigned seeds over that with "
                f"chosen ones is {compared('added_uloss', 'assigned', 'chosen', '.2f')}"
            )

        return per_budget(table, describe)

    def finding(self, table: pd.DataFrame) -> str:
        epsilon = table["epsilon"].min()
        olh, cyclic = (select(table, epsilon=epsilon, protocol=kind.name) for kind in (OLH, CyclicSS))
        if olh.empty or cyclic.empty:
            return ""

        def left(rows: pd.DataFrame, measure: str) -> str:
            return span(100 * ratio(rows, measure, {"attack": "assigned"}, {"attack": "chosen"}), ".0f") + "%"

        above_floor = span(ratio(olh, "gain", {"attack": "assigned"}, {"attack": "lying"}), ".1f")
        return (
            f"At ε = {epsilon:g}, assigning seeds leaves OLH's attackers {left(olh, 'added_uloss')} of their "
            f"untargeted harm and {left(olh, 'gain')} of their Gain, which is {above_floor} times that of lying. "
            f"Against our cyclic protocol they keep {left(cyclic, 'added_uloss')} of the harm and "
            f"{left(cyclic, 'gain')} of the Gain."
        )


def _bars(axes: Axes, rows: pd.DataFrame, titles: Titles, measure: str) -> None:
    numbers = {row: number for number, own, _ in protocol_rows(rows, titles) for row in own.index}
    for step, (attack, look) in enumerate(ATTACK_LOOKS.items()):
        if len(own := select(rows, attack=attack)):
            positions = [numbers[row] + 0.28 * (step - 1) for row in own.index]
            style: Look = {"edgecolor": "black", "error_kw": {"elinewidth": 0.6}, **look}
            axes.bar(positions, own[measure], 0.28, yerr=whiskers(own, measure), **style)
            if measure == "gain":
                mark: Look = {"color": "black", "markerfacecolor": "white", "markersize": 2, "zorder": 3}
                axes.plot(positions, own["predicted_gain"], "D", label="Closed form", **mark)
