"""Interleaved timing, and Markdown tables of the results."""

import statistics
import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

ROUNDS = 9


class Samples(NamedTuple):
    values: Sequence[float]

    @property
    def median(self) -> float:
        return statistics.median(self.values)

    def __truediv__(self, other: "Samples") -> "Samples":
        """Round by round, so that a slow spell of the machine cancels."""
        return Samples([ours / theirs for ours, theirs in zip(self.values, other.values, strict=True)])

    def show(self, unit: str, scale: float = 1) -> str:
        """The median, with the range."""
        middle, low, high = (rounded(scale * value) for value in (self.median, min(self.values), max(self.values)))
        return f"{middle}{unit} ({low}–{high})"


def rounded(value: float) -> str:
    return f"{float(f'{value:.3g}'):,g}"


def seconds(work: Callable[[], Any], per: float = 1) -> float:
    started = time.perf_counter()
    work()
    return (time.perf_counter() - started) / per


def interleave(contenders: dict[Any, Callable[[], float]], rounds: int = ROUNDS) -> dict[Any, Samples]:
    """Each contender returns a cost. A first round warms them up, and is dropped."""
    costs = [[contender() for contender in contenders.values()] for _ in range(rounds + 1)]
    return {name: Samples(column) for name, column in zip(contenders, zip(*costs[1:], strict=True), strict=True)}


def require(condition: object, what: str) -> None:
    if not condition:
        raise SystemExit(f"The two sides differ: {what}.")


def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    return "".join(f"| {' | '.join(cells)} |\n" for cells in (header, ["---"] * len(header), *rows))
