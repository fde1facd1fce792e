"""Turns the library's warnings that a number is not exact into part of a run's record, where readers will meet them."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from fairolh.errors import ApproximationWarning, LowerBoundWarning, MisweighedReportsWarning, SimulatedExposureWarning

CAVEATS: dict[type[Warning], str] = {
    SimulatedExposureWarning: "exposure",
    MisweighedReportsWarning: "inference",
    LowerBoundWarning: "poisoning",
}


@contextmanager
def noting_caveats() -> Iterator[set[str]]:
    """The set is filled when the block ends. Other warnings are passed on."""
    caveats: set[str] = set()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ApproximationWarning)
        yield caveats
    for warning in caught:
        if warning.category in CAVEATS:
            caveats.add(CAVEATS[warning.category])
        else:
            warnings.warn_explicit(warning.message, warning.category, warning.filename, warning.lineno)
