"""The simulated users have estimated frequencies, not the true ones. This takes out what that error could explain."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from fairolh.arrays import Counts, Floats
    from fairolh.defences.sample import Sample

NOTICEABLE = 0.5
"""A direction is left free if the estimates' error moves the histogram along it by so much of its own variance."""


def closest_honest(values: Counts, seen: Counts, honest: Sample, errors: Floats) -> Floats:
    """The histogram of `honest`, moved towards `seen` in each direction that the errors of its frequencies reach."""
    protocol, histogram = honest.protocol, honest.histogram(values)
    cells, scale = np.flatnonzero(histogram), seen.sum() / honest.size
    expected = histogram[cells] * scale
    noise = np.sqrt(expected * (1 + scale))
    # A report is e^ε times as likely under a value that it supports, so supports say how a cell follows each share.
    odds = math.expm1(protocol.epsilon)
    slopes = honest.support_by_hits(values)[cells] - np.outer(histogram[cells], honest.support / honest.size)
    slopes -= slopes.mean(axis=1, keepdims=True)  # Shares sum to 1.
    slopes *= scale * odds / (1 + odds * protocol.q_star) * errors / noise[:, None]
    variances, directions = np.linalg.eigh(slopes @ slopes.T)
    free = directions[:, variances > NOTICEABLE]
    moved = np.zeros(len(histogram))
    moved[cells] = (expected + noise * (free @ (free.T @ ((seen[cells] - expected) / noise)))).clip(0) / scale
    return moved
