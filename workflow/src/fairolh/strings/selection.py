"""Intervals for estimates that were picked for being high."""

import math
from statistics import NormalDist

FOR_ALL_AT_ONCE = 0.1
"""The part of the lower end's risk that goes to a bound which holds for all candidates together."""


def interval(estimate: float, error: float, least: float, chance: float, confidence: float) -> tuple[float, float]:
    """For an estimate that is shown only because it is above `least`. `chance` is its part among all candidates.

    Picking makes an estimate too high, so the usual upper end holds. The lower end is the better of two: that of a
    normal law cut off at `least`, and one that holds for all candidates at once.
    """
    risk, normal = (1 - confidence) / 2, NormalDist()
    margin = max(estimate - least, 0) / error
    near, far = 0.0, -normal.inv_cdf(risk * FOR_ALL_AT_ONCE * chance)
    for _ in range(40):
        middle = (near + far) / 2
        if _tail(middle) > risk * (1 - FOR_ALL_AT_ONCE) * _tail(middle - margin):
            near = middle
        else:
            far = middle
    low, high = estimate - far * error, estimate - normal.inv_cdf(risk) * error
    return min(max(low, 0.0), 1.0), min(max(high, 0.0), 1.0)


def _tail(z: float) -> float:
    return math.erfc(z / math.sqrt(2)) / 2
