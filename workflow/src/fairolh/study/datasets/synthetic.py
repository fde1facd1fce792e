"""Gaussian, uniform and Zipf populations."""

import math
from typing import Any

import numpy as np

from fairolh.randomness import Randomness
from fairolh.study.datasets.dataset import Dataset


def synthesize(settings: dict[str, Any], randomness: Randomness) -> Dataset:
    size = settings["domain_size"]
    if settings["kind"] == "gaussian":
        # Rounding and clipping a normal draw is the same as cutting its distribution at the half-integers.
        scale = settings["sigma"] * math.sqrt(2)
        cuts = np.array([(1 + math.erf((value + 0.5 - settings["mean"]) / scale)) / 2 for value in range(size - 1)])
    else:
        weights = np.cumsum(np.arange(1.0, size + 1) ** -settings.get("exponent", 0))
        cuts = weights[:-1] / weights[-1]
    values = np.searchsorted(cuts, randomness.uniform(settings["users"]), side="right")
    return Dataset(values, [str(value) for value in range(size)], {"synthetic": True})
