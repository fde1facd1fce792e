"""The rows of the field's other protocols.

A gap is what lasts from report to report: luck of the seed or, where the design treats values unequally, of the value.
Luck of the noise is drawn anew each time, and every ASR here is a mean over it.
"""

from dataclasses import replace

import numpy as np

from fairolh.advice.options import Option, assess, normal_l1_error
from fairolh.arrays import Floats
from fairolh.errors import FairOLHError
from fairolh.protocols.hadamard_response import HadamardResponse
from fairolh.protocols.indexed import IndexedProtocol
from fairolh.protocols.oue import OUE
from fairolh.protocols.projective import PGR
from fairolh.protocols.protocol import Protocol, build_protocol
from fairolh.protocols.sketch import CountMeanSketch
from fairolh.protocols.subsets import SubsetSelection
from fairolh.protocols.sue import SUE
from fairolh.randomness import Randomness

BASELINES = (OUE, SUE, SubsetSelection, CountMeanSketch, HadamardResponse, PGR)
MOST_LISTED_BUCKETS = 1 << 20
"""Beyond this, each value's exposure takes seconds to find."""
SKETCH_USERS, SKETCH_SEEDS, SKETCH_HASHES = 20_000, 512, 10_000_000
ROUNDING = 1e-9


def assess_baselines(epsilon: float, domain_size: int, users: int, k: int, capped_by: str | None) -> list[Option]:
    """Each with its default parameters, but for the k of subset selection."""
    options = []
    for kind in BASELINES:
        try:
            protocol = build_protocol(kind, epsilon, domain_size, {"k": k})
        except FairOLHError as error:
            options.append(Option(kind.name, None, reachable=False, baseline=True, why_left_out=str(error)))
            continue
        option = _assess_baseline(protocol, users)
        options.append(replace(option, capped_by=capped_by) if option.k else option)
    return options


def _assess_baseline(protocol: Protocol, users: int) -> Option:
    option, size = assess(protocol, users), protocol.domain_size
    option.baseline, option.asr = True, protocol.mean_exposure
    option.parameters = {key: protocol.settings[key] for key in protocol.parameters if key != "k"}
    if protocol.report_width:
        option.g = None
    if isinstance(protocol, IndexedProtocol):
        if protocol.g <= MOST_LISTED_BUCKETS:
            _set_tenths(option, protocol.exposure(np.zeros(size, np.uint32), np.arange(size)))
    elif isinstance(protocol, CountMeanSketch):
        exposures = _sketch_exposures(protocol, users)
        _set_tenths(option, exposures)
        option.simulated_users = len(exposures)
        of_collisions = users * (1 - 1 / size) / (protocol.hashes * (protocol.cells - 1))
        option.summed_variance = protocol.summed_variance + of_collisions
        option.expected_l1_error = normal_l1_error(option.summed_variance, size, users)
    else:
        _set_tenths(option, np.array([option.asr]))
    if isinstance(protocol, SubsetSelection):
        option.p_min = option.p_avg = option.p_max = option.k = protocol.k
    return option


def _sketch_exposures(sketch: CountMeanSketch, users: int) -> Floats:
    """Users share a few hashes where the domain is large, since each hash is taken of every value."""
    randomness, count = Randomness.named("advice"), min(users, SKETCH_USERS)
    seeds = randomness.below(max(1, min(SKETCH_SEEDS, SKETCH_HASHES // sketch.domain_size)), count)
    return sketch.exposure(seeds, randomness.below(sketch.domain_size, count))


def _set_tenths(option: Option, exposures: Floats) -> None:
    ordered, tenth = np.sort(exposures), max(1, len(exposures) // 10)
    least, most = float(ordered[:tenth].mean()), float(ordered[-tenth:].mean())
    if most < least * (1 + ROUNDING):
        least = most
    option.asr_most_exposed, option.asr_gap, option.asr_ratio = most, most - least, most / least
