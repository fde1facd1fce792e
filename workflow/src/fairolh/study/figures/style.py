"""One look for every figure: Okabe and Ito's and Tol's colours, with markers, dashes and hatches that survive grey."""

from __future__ import annotations

from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fairolh.atomic import atomic_output
from fairolh.study.project import RESOURCES

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Look = dict[str, Any]
"""How a series is drawn: Matplotlib's `label`, `color`, `marker` and `linestyle`."""

BLUE, ORANGE, GREEN, SKY, PURPLE = "#0072B2", "#E69F00", "#009E73", "#56B4E9", "#CC79A7"
"""The protocols' colours."""
INDIGO, VERMILION, OLIVE, WINE, TEAL = "#332288", "#D55E00", "#999933", "#882255", "#44AA99"
"""For all else."""
NO_ATTACK_LOOK: Look = {"label": "No attack", "color": "0.35", "marker": "x", "linestyle": ":"}
SUBPOPULATION_LOOKS: dict[str, Look] = {
    "low_pis": {"label": "Low-PIS", "color": VERMILION, "marker": "v", "linestyle": "-"},
    "high_ent": {"label": "High-ENT", "color": OLIVE, "marker": "o", "linestyle": "--"},
    "high_pis": {"label": "High-PIS", "color": INDIGO, "marker": "^", "linestyle": ":"},
}
ESTIMATOR_LOOKS: dict[str, Look] = {
    "paper": {"label": "Paper's estimator", "color": VERMILION, "marker": "s", "linestyle": "--"},
    "unbiased": {"label": "Unbiased estimator", "color": INDIGO, "marker": "o", "linestyle": "-"},
}
COLORS = (INDIGO, VERMILION, OLIVE, WINE, TEAL)
MARKERS, DASHES = "os^DvPX<", ("-", "--", ":", "-.")


def nth_look(number: int, label: str) -> Look:
    """The three cycles differ in length, so that no look repeats for a long time."""
    color, marker, dashes = (cycle[number % len(cycle)] for cycle in (COLORS, MARKERS, DASHES))
    return {"label": label, "color": color, "marker": marker, "linestyle": dashes}


def house_style() -> AbstractContextManager[None]:
    import matplotlib.style

    return matplotlib.style.context(["default", RESOURCES / "paper.mplstyle"])


def save_figure(figure: Figure, path: str) -> None:
    """Without a date, so that a rerun gives the same bytes."""
    kind = Path(path).suffix[1:].lower()
    with atomic_output(path) as stream:
        figure.savefig(stream, format=kind, metadata={"CreationDate": None} if kind == "pdf" else None)
