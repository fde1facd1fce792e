"""Intervals for all users, when each answers only one of several questions."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from fairolh.protocols.estimation import Estimate, Noise

if TYPE_CHECKING:
    from fairolh.arrays import Floats


class SampledEstimate(Estimate):
    """At a true frequency f, the choice of who answers adds `sampling` · f(1 − f) to the variance.

    `noise` holds the linear term of that, and so is an upper bound for whoever ignores the other.
    """

    sampling: float
    noise: Noise

    def score_interval(self, z: float) -> tuple[Floats, Floats]:
        """As `Estimate.score_interval`, with a variance that is quadratic in f."""
        at_0, at_1, step = self.noise
        slack, slope = step * (0.5 + max(z * z - 1, 0) / 6), at_1 - at_0
        ends = []
        for sign in (-1, 1):
            start = self.frequencies + sign * slack
            # The roots of (f − start)² = z² · variance(f).
            scale, middle = 1 + z * z * self.sampling, start + z * z * slope / 2
            radicand = middle**2 - scale * (start**2 - z * z * at_0)
            root = ((middle + sign * np.sqrt(radicand.clip(0))) / scale).clip(0, 1)
            variance = at_0 + slope * root - self.sampling * root**2
            ends.append(start + sign * z * np.sqrt(variance.clip(0)))
        return ends[0], ends[1]


def for_all_users(estimate: Estimate, reports: float, questions: int) -> Estimate:
    """`estimate` is of the users who drew this question: a random one in `questions`, without replacement."""
    if questions == 1:
        return estimate
    sampling, shares = (1 - 1 / questions) / reports, estimate.frequencies.clip(0, 1)
    variances = estimate.standard_errors**2
    widened = SampledEstimate(estimate.frequencies, np.sqrt(variances + sampling * shares * (1 - shares)))
    at_0, at_1, step = estimate.noise or Noise(variances, variances, 1 / reports)
    widened.sampling, widened.noise = sampling, Noise(at_0, at_1 + sampling, step)
    return widened
