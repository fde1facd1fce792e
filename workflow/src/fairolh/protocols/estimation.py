"""From support counts to frequencies, with their sampling error."""

from __future__ import annotations

import typing
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fairolh import checks

if TYPE_CHECKING:
    from fairolh.arrays import Counts, Floats

ESTIMATORS = ("unbiased", "paper")


class SupportRates(typing.Protocol):
    """How often a report supports its user's value (p) and each other one (q*), and how many buckets there are."""

    p: float
    g: int

    @property
    def q_star(self) -> float: ...


class Estimate(NamedTuple):
    """Raw frequencies, and the standard errors that the protocol's randomness gives them."""

    frequencies: Floats
    standard_errors: Floats

    def interval(self, confidence: float = 0.95) -> tuple[Floats, Floats]:
        """Normal intervals, each for one value on its own."""
        from statistics import NormalDist

        level = checks.real_number("confidence", confidence, 0.01, 0.999999)
        margin = NormalDist().inv_cdf((1 + level) / 2) * self.standard_errors
        return self.frequencies - margin, self.frequencies + margin


def background_support(protocol: SupportRates, estimator: str = "unbiased") -> float:
    """The q* that an estimator assumes. The paper's takes 1 / g, which is right for OLH alone."""
    return 1 / protocol.g if checks.one_of("estimator", estimator, ESTIMATORS) == "paper" else protocol.q_star


def frequencies_from_support(protocol: SupportRates, support: Counts, users: int, estimator: str) -> Floats:
    """(Sup / n − q*) / (p − q*)."""
    background = background_support(protocol, estimator)
    return np.asarray((support / users - background) / (protocol.p - background))


def predict_estimate(protocol: SupportRates, truth: Floats, users: int, estimator: str = "unbiased") -> Estimate:
    """The mean and standard deviation of the estimate, in closed form, for users with these true frequencies."""
    p, assumed, actual = protocol.p, background_support(protocol, estimator), protocol.q_star
    mean_support = truth * p + (1 - truth) * actual
    variance = (truth * p * (1 - p) + (1 - truth) * actual * (1 - actual)) / users
    return Estimate((mean_support - assumed) / (p - assumed), np.sqrt(variance) / (p - assumed))


def summed_variance(p: float, q_star: float, domain_size: int) -> float:
    """n times the variance of the unbiased estimates, summed over the domain. The frequencies play no part."""
    return (p * (1 - p) + (domain_size - 1) * q_star * (1 - q_star)) / (p - q_star) ** 2
