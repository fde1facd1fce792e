"""Makes raw estimates look like frequencies. It costs no privacy, but it adds bias."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from fairolh import checks
from fairolh.errors import FairOLHError
from fairolh.protocols.empirical_bayes import posterior_means
from fairolh.protocols.estimation import Estimate

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from fairolh.arrays import Floats

POSTPROCESSINGS = ("raw", "clip", "normalize", "simplex")
"""The methods that need the frequencies alone. The study compares these."""
ALL_POSTPROCESSINGS = (*POSTPROCESSINGS, "empirical_bayes")


def postprocess(frequencies: Estimate | ArrayLike, method: str) -> Floats:
    """Applies one of five methods to an `Estimate`, or to its frequencies.

    "raw" changes nothing; "clip" sets negative estimates to 0; "normalize" clips, then rescales to a sum of 1, which on
    a large sparse domain can be far worse than raw; "simplex" gives the nearest point, in Euclidean distance, that is
    non-negative and sums to 1.

    "empirical_bayes" needs the `Estimate`, for its standard errors. It fits the distribution of the true frequencies,
    gives each value its posterior mean, and ends as "simplex" does.
    """
    raw = np.array(frequencies.frequencies if isinstance(frequencies, Estimate) else frequencies, np.float64)
    if raw.ndim != 1 or not raw.size or not np.isfinite(raw).all():
        raise FairOLHError("frequencies must be a flat, non-empty sequence of finite numbers.")
    if checks.one_of("method", method, ALL_POSTPROCESSINGS) == "raw":
        return raw
    if method == "empirical_bayes":
        if not isinstance(frequencies, Estimate):
            raise FairOLHError(
                "empirical_bayes needs the standard errors too. Give it the whole Estimate, as "
                "Aggregator(protocol).add(reports).estimate() returns it, not its frequencies."
            )
        # The truth lies on the simplex, so this last step cannot add to the squared error.
        return _onto_simplex(posterior_means(frequencies))
    if method == "simplex":
        return _onto_simplex(raw)
    clipped = np.maximum(raw, 0.0)
    if method == "clip":
        return clipped
    total = math.fsum(clipped)
    return clipped / total if total else np.full(len(raw), 1 / len(raw))


def _onto_simplex(point: Floats) -> Floats:
    descending = np.sort(point)[::-1]
    shifts = (np.cumsum(descending) - 1) / np.arange(1, len(point) + 1)
    return np.asarray(np.maximum(point - shifts.max(), 0.0))
