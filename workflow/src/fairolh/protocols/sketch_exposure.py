"""The ASR under a count-mean sketch, where values that share a cell are supported together.

Cells are 1 independently: the user's own with probability p, and each other with q.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from fairolh.arrays import Counts, Floats

STEP, LOWEST_LOG, HIGHEST_LOG = 0.25, -56, 4
"""The trapezoid rule in log x gives 1/N = ∫ e^(−Nx) dx to double precision, for every N from 1 to 10^7."""
NODES = np.exp(np.arange(LOWEST_LOG, HIGHEST_LOG, STEP))


def exposure_by_cell(sizes: Counts, p: float, q: float) -> Floats:
    """The ASR of a user in each cell of one hash, given how many values each holds. Empty cells' entries mean nothing.

    It is p times the mean of 1/N, with N values supported, plus a blind guess when N is 0. The mean of e^(−Nx) is a
    product over the cells.
    """
    distinct, positions, counts = np.unique(sizes, return_inverse=True, return_counts=True)
    exponents = -np.outer(distinct, NODES)
    log_factors = np.log1p(q * np.expm1(exponents))
    reciprocals = np.exp(counts @ log_factors - log_factors + exponents) @ (STEP * NODES)
    blind = (1 - p) * (1 - q) ** (np.count_nonzero(sizes) - 1) / sizes.sum()
    return np.asarray(p * reciprocals[positions] + blind)


def ideal_exposure(cells: int, domain_size: int, p: float, q: float) -> float:
    """The mean for an ideal hash: given how many other cells are 1, other values are supported independently."""
    others = np.arange(cells)
    log_ways = np.concatenate([[0], np.log((cells - others[1:]) / others[1:]).cumsum()])
    chances = np.exp(log_ways + others * math.log(q) + (cells - 1 - others) * math.log1p(-q))
    share = (others + 1) / cells
    own_set, own_unset = (1 - (1 - share) ** domain_size) / share, (1 - others / cells) ** (domain_size - 1)
    return float(chances @ (p * own_set + (1 - p) * own_unset)) / domain_size
