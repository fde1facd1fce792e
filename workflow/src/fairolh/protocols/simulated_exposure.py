"""Exposure by simulation, for a protocol whose reports are too many to list."""

from __future__ import annotations

import typing
import warnings
from typing import TYPE_CHECKING

import numpy as np

from fairolh.errors import ApproximationWarning
from fairolh.protocols.reports import Reports
from fairolh.randomness import Randomness

if TYPE_CHECKING:
    from fairolh.arrays import Flags, Floats, Words

CELLS_IN_ALL, CELLS_PER_BLOCK = 1 << 27, 1 << 20
FEWEST_DRAWS, MOST_DRAWS = 16, 1 << 14


class Simulated(typing.Protocol):
    """What the simulation needs of a protocol."""

    domain_size: int
    width: int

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
        f"The exposure under {protocol} is simulated, with a standard error of {error:.2g} for each user, which "
        "also shows as differences between users. Define `exposure` for exact values.",
        ApproximationWarning,
        stacklevel=3,
    )
    return np.asarray(means[positions])


def _chances(protocol: Simulated, seeds: Words, values: Words, randomness: Randomness) -> Floats:
    """Of a right guess, from one fresh report of each user."""
    supported = protocol.supports(protocol.reports_for(seeds, values, randomness))
    sizes, own = supported.sum(axis=1), supported[np.arange(len(values)), values]
    return np.asarray(np.where(sizes, own / np.maximum(sizes, 1), 1 / protocol.domain_size))
