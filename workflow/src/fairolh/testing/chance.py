"""Tells a fault from bad luck."""

import numpy as np
from numpy.typing import ArrayLike

from fairolh.arrays import Flags

SURPRISE = 22
"""A count is a fault if chance gives it with probability under e^−22, which is 3 in 10^10."""


def too_many(hits: ArrayLike, trials: ArrayLike, probability: ArrayLike) -> Flags:
    """By Chernoff's bound, which holds for any number of trials."""
    chance = np.clip(probability, 1e-300, 1 - 1e-16)
    share = np.asarray(hits) / np.maximum(trials, 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        divergence = share * np.log(share / chance) + np.nan_to_num((1 - share) * np.log((1 - share) / (1 - chance)))
    return np.asarray((share > chance) & (np.asarray(trials) * divergence > SURPRISE))


def too_far(hits: ArrayLike, trials: ArrayLike, probability: ArrayLike) -> Flags:
    misses = np.subtract(trials, hits)
    return too_many(hits, trials, probability) | too_many(misses, trials, 1 - np.asarray(probability))
