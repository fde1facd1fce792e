"""Fair local hashing for local differential privacy.

>>> from fairolh import FairOLH
>>> protocol = FairOLH(epsilon=2.0, domain_size=100, rho=1.01)
>>> protocol.estimate(protocol.privatize([3, 3, 41])).shape
(100,)
"""

import sys
from importlib import import_module
from typing import TYPE_CHECKING

from fairolh.released import MovedModules

if TYPE_CHECKING:
    from fairolh.errors import (
        ApproximationWarning,
        AssumptionWarning,
        FairOLHError,
        ImplausibleReportsWarning,
        NotApplicableError,
        NotPrivateWarning,
        RefusedSeedError,
        UnreachableRhoError,
    )
    from fairolh.exchange.collection import Collection
    from fairolh.exchange.report_file import write_reports
    from fairolh.exchange.report_stream import read_reports
    from fairolh.exchange.survey import Survey
    from fairolh.longitudinal.client import LOLOHAClient
    from fairolh.longitudinal.cohort import Cohort
    from fairolh.longitudinal.loloha import LOLOHA
    from fairolh.protocols.aggregator import Aggregator
    from fairolh.protocols.balanced import BalancedOLH
    from fairolh.protocols.binary import BinaryLH
    from fairolh.protocols.bit_vectors import BitVectorProtocol
    from fairolh.protocols.cyclic import CyclicSS
    from fairolh.protocols.estimation import Estimate
    from fairolh.protocols.fair import FairOLH
    from fairolh.protocols.grr import GRR
    from fairolh.protocols.hadamard_response import HadamardResponse
    from fairolh.protocols.olh import OLH
    from fairolh.protocols.oue import OUE
    from fairolh.protocols.postprocessing import postprocess
    from fairolh.protocols.projective import PGR
    from fairolh.protocols.protocol import Protocol
    from fairolh.protocols.reports import Reports
    from fairolh.protocols.sketch import CountMeanSketch
    from fairolh.protocols.subsets import SubsetSelection
    from fairolh.protocols.sue import SUE
    from fairolh.strings.heavy_hitters import HeavyHitters
    from fairolh.strings.sketch import StringSketch

__version__ = "0.1.0"
__all__ = [
    "GRR",
    "LOLOHA",
    "OLH",
    "OUE",
    "PGR",
    "SUE",
    "Aggregator",
    "ApproximationWarning",
    "AssumptionWarning",
    "BalancedOLH",
    "BinaryLH",
    "BitVectorProtocol",
    "Cohort",
    "Collection",
    "CountMeanSketch",
    "CyclicSS",
    "Estimate",
    "FairOLH",
    "FairOLHError",
    "HadamardResponse",
    "HeavyHitters",
    "ImplausibleReportsWarning",
    "LOLOHAClient",
    "NotApplicableError",
    "NotPrivateWarning",
    "Protocol",
    "RefusedSeedError",
    "Reports",
    "StringSketch",
    "SubsetSelection",
    "Survey",
    "UnreachableRhoError",
    "postprocess",
    "read_reports",
    "write_reports",
]

# Loaded on first use, so that the workflow can rebuild the kernel before anything imports it.
HOMES = {
    "OLH": "protocols.olh",
    "Aggregator": "protocols.aggregator",
    "ApproximationWarning": "errors",
    "AssumptionWarning": "errors",
    "BalancedOLH": "protocols.balanced",
    "BinaryLH": "protocols.binary",
    "BitVectorProtocol": "protocols.bit_vectors",
    "Cohort": "longitudinal.cohort",
    "Collection": "exchange.collection",
    "CyclicSS": "protocols.cyclic",
    "GRR": "protocols.grr",
    "HadamardResponse": "protocols.hadamard_response",
    "PGR": "protocols.projective",
    "Estimate": "protocols.estimation",
    "FairOLH": "protocols.fair",
    "FairOLHError": "errors",
    "ImplausibleReportsWarning": "errors",
    "LOLOHA": "longitudinal.loloha",
    "LOLOHAClient": "longitudinal.client",
    "NotApplicableError": "errors",
    "NotPrivateWarning": "errors",
    "Protocol": "protocols.protocol",
    "RefusedSeedError": "errors",
    "Reports": "protocols.reports",
    "OUE": "protocols.oue",
    "SUE": "protocols.sue",
    "SubsetSelection": "protocols.subsets",
    "Survey": "exchange.survey",
    "CountMeanSketch": "protocols.sketch",
    "HeavyHitters": "strings.heavy_hitters",
    "StringSketch": "strings.sketch",
    "UnreachableRhoError": "errors",
    "postprocess": "protocols.postprocessing",
    "read_reports": "exchange.report_stream",
    "write_reports": "exchange.report_file",
}

sys.meta_path.insert(0, MovedModules())


def __getattr__(name: str) -> object:
    if name not in HOMES:
        raise AttributeError(f"module 'fairolh' has no attribute {name!r}")
    return getattr(import_module(f"fairolh.{HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
