"""What a report reveals, by simulation, for a protocol whose reports are too many to list."""

from __future__ import annotations

import math
import typing
import warnings
from typing import TYPE_CHECKING

import numpy as np

from fairolh.errors import SimulatedExposureWarning
from fairolh.protocols.reports import Reports
from fairolh.randomness import Randomness, RandomSource

if TYPE_CHECKING:
    from fairolh.arrays import Flags, Floats, Words

CELLS_IN_ALL, CELLS_PER_BLOCK = 1 << 27, 1 << 20
FEWEST_DRAWS, MOST_DRAWS = 16, 1 << 14
WEIGHING_CELLS, MOST_WEIGHED_USERS = 1 << 24, 1 << 18


class Simulated(typing.Protocol):
    """What the simulation needs of a protocol."""

    epsilon: float
    domain_size: int
    width: int

    def draw_seeds(self, count: int, rng: RandomSource = None) -> tuple[Words, int]: ...
    def reports_for(self, seeds: Words, values: Words, randomness: Randomness) -> Reports: ...
    def supports(self, reports: Reports) -> Flags: ...


def exposure(protocol: Simulated, seeds: Words, values: Words) -> Floats:
    """Users with the same seed and value share their draws."""
    if not len(seeds):
        return np.empty(0)
    _, firsts, positions = np.unique(Reports(seeds, values).packed(), return_index=True, return_inverse=True)
    cells = max(protocol.domain_size, protocol.width)
    draws = min(max(CELLS_IN_ALL // (cells * len(firsts)), FEWEST_DRAWS), MOST_DRAWS)
    total, height = draws * len(firsts), max(1, CELLS_PER_BLOCK // cells)
    randomness, (sums, squares) = Randomness.named("exposure"), np.zeros((2, len(firsts)))
    for start in range(0, total, height):
        kinds = np.arange(start, min(start + height, total)) // draws
        chances = _chances(protocol, seeds[firsts[kinds]], values[firsts[kinds]], randomness)
        np.add.at(sums, kinds, chances)
        np.add.at(squares, kinds, chances**2)
    means = sums / draws
    error = np.sqrt((squares / draws - means**2).clip(0).mean() / (draws - 1))
    warnings.warn(
        f"The exposure under {protocol} is simulated, with a standard error of {error:.2g} for each user. "
        "Smaller differences between users may be missed. Define `exposure` for exact values.",
        SimulatedExposureWarning,
        stacklevel=3,
    )
    return np.asarray(_without_noise(means, error)[positions])


def mistaken_epsilon(protocol: Simulated) -> float | None:
    """The log of how much likelier a report is under a value that it supports, if that is clearly not ε.

    Take the reports that support either their user's value or a random other. Those are the odds that it is the first.
    """
    size, randomness = protocol.domain_size, Randomness.named("weighing")
    cells = max(size, protocol.width)
    height, for_own, for_other = max(1, CELLS_PER_BLOCK // cells), 0, 0
    for _ in range(0, min(WEIGHING_CELLS // cells, MOST_WEIGHED_USERS), height):
        values, others = (randomness.below(size, height).astype(np.uint32) for _ in range(2))
        seeds, rows = protocol.draw_seeds(height, randomness)[0], np.arange(height)
        supported = protocol.supports(protocol.reports_for(seeds, values, randomness))
        own, other = supported[rows, values], supported[rows, others]
        for_own, for_other = for_own + int(np.sum(own & ~other)), for_other + int(np.sum(other & ~own))
    due = (for_own + for_other) / (1 + math.exp(protocol.epsilon))
    if abs(for_other - due) <= 6 * math.sqrt(due) + 6:
        return None
    return math.log((for_own + 0.5) / (for_other + 0.5))


def _without_noise(means: Floats, error: float) -> Floats:
    """Narrows their spread by what the simulation adds to it, which would pass for unfairness."""
    if len(means) == 1:
        return means
    spread, chance_excess = means.var(ddof=1), 3 * math.sqrt(2 / (len(means) - 1))
    if spread <= error**2 * (1 + chance_excess):
        return np.full(len(means), means.mean())
    return np.asarray(means.mean() + (means - means.mean()) * math.sqrt(1 - error**2 / spread))


def _chances(protocol: Simulated, seeds: Words, values: Words, randomness: Randomness) -> Floats:
    """Of a right guess, from one fresh report of each user."""
    supported = protocol.supports(protocol.reports_for(seeds, values, randomness))
    sizes, own = supported.sum(axis=1), supported[np.arange(len(values)), values]
    return np.asarray(np.where(sizes, own / np.maximum(sizes, 1), 1 / protocol.domain_size))
