"""Measures any protocol, through nothing but its public calls."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self, TypedDict

import numpy as np

from fairolh.protocols.reports import Reports
from fairolh.runs.run import Run, RunKind


class Compared(TypedDict):
    exposure: list[float]
    """The percentiles 0 to 100 of users' own ASR."""
    mean_exposure: float
    squared_error: float
    """Of the unbiased estimates, summed over the domain."""


@dataclass(frozen=True)
class Comparison(RunKind):
    name, rule, folder = "compare", "compare_run", "comparisons"

    @classmethod
    def configure(cls, config: Mapping[str, Any], grid: Mapping[str, Any], dataset: Mapping[str, Any]) -> Self:
        return cls()

    def measure(self, run: Run) -> Compared:
        protocol, values = run.protocol, run.values
        reports: Reports = protocol.privatize(values, run.randomness("compare"))
        protocol.check_reports(reports)
        exposure = protocol.exposure(reports.seeds, values)
        truth = np.bincount(values, minlength=protocol.domain_size) / len(values)
        # Rounded, since the last bits of exp and of an FFT vary with the CPU.
        return Compared(
            exposure=np.percentile(exposure, range(101), method="inverted_cdf").round(10).tolist(),
            mean_exposure=round(float(exposure.mean()), 10),
            squared_error=float(f"{math.fsum((protocol.estimate(reports, verify=False) - truth) ** 2):.9g}"),
        )
