"""Compares the protocols for a planned collection, and recommends one from the numbers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fairolh import checks
from fairolh.attacks.subpopulations import Population
from fairolh.errors import UnreachableRhoError
from fairolh.hashing.backend import backend_name
from fairolh.hashing.fairness import workable_rho
from fairolh.protocols.balanced import BalancedOLH
from fairolh.protocols.base import LocalHashing
from fairolh.protocols.choice import protocol_named
from fairolh.protocols.cyclic import CyclicSS
from fairolh.protocols.fair import FairOLH
from fairolh.protocols.olh import OLH
from fairolh.protocols.protocol import Protocol
from fairolh.randomness import Randomness

PAPER_RHOS = (1.01, 1.02, 1.03, 1.04, 1.05)
MOST_USERS, FEWEST_USERS = 500_000, 10
NEGLIGIBLE_ERROR, NEGLIGIBLE_ASR_RATIO = 1.05, 1.01
AFFORDABLE_DRAWS = 100
USELESS_ERROR = 1.0
"""The L1 error of answering 0 for every value."""


@dataclass
class Option:
    """Under local hashing P_min, P_max and the ASRs are simulated, on `simulated_users`. The rest is computed."""

    protocol: str
    rho: float | None
    reachable: bool = True
    p_min: int | None = None
    p_avg: float | None = None
    p_max: int | None = None
    asr_gap: float | None = None
    asr_ratio: float | None = None
    expected_l1_error: float | None = None
    draws_per_user: float | None = None
    simulated_users: int = 0
    report_bits: int | None = None
    server_steps: float | None = None

    @property
    def name(self) -> str:
        return protocol_named(self.protocol).label + (f" {self.rho}" if self.rho else "")


@dataclass
class Recommendation:
    protocol: str
    rho: float | None
    reason: str


def compare(
    domain_size: int, epsilon: float, users: int, rhos: Sequence[float] = (), g: int | None = None
) -> list[Option]:
    """OLH, each ρ, the cyclic protocol and the balanced family.

    Without `rhos`: the paper's five and, if they are all too loose or too strict here, one that bites.
    """
    checks.whole_number("users", users, FEWEST_USERS, 10**12)
    plain = OLH(epsilon=epsilon, domain_size=domain_size, g=g)
    if not rhos:
        extra = workable_rho(domain_size, plain.g)
        rhos = [*PAPER_RHOS, *([] if PAPER_RHOS[0] / 1.005 < extra <= PAPER_RHOS[-1] else [extra])]
    options = [_assess_hashing(plain, users)]
    for rho in sorted(set(rhos), reverse=True):
        try:
            fair = FairOLH(epsilon=epsilon, domain_size=domain_size, rho=rho, g=g)
        except UnreachableRhoError:
            options.append(Option(FairOLH.name, rho, reachable=False))
            continue
        rejects_none = fair.expected_draws == 1
        options.append(
            replace(options[0], protocol=fair.name, rho=rho) if rejects_none else _assess_hashing(fair, users)
        )
    cyclic = CyclicSS(epsilon=epsilon, domain_size=domain_size)
    exact = replace(_assess(cyclic, users), p_min=cyclic.k, p_avg=cyclic.k, p_max=cyclic.k, asr_gap=0.0, asr_ratio=1.0)
    return [*options, exact, _assess_hashing(BalancedOLH(epsilon=epsilon, domain_size=domain_size, g=g), users)]


def recommend(options: Sequence[Option]) -> Recommendation:
    """Of those within 5% of the least error, and then within 1% of the fairest: the one with the cheapest server."""
    usable = [option for option in options if option.asr_ratio and (option.draws_per_user or 0) <= AFFORDABLE_DRAWS]
    least_error = min(option.expected_l1_error or 0 for option in usable)
    accurate = [option for option in usable if (option.expected_l1_error or 0) <= NEGLIGIBLE_ERROR * least_error]
    fairest = min(option.asr_ratio or 1 for option in accurate)
    fair = [option for option in accurate if (option.asr_ratio or 1) <= NEGLIGIBLE_ASR_RATIO * fairest]
    best, plain = min(fair, key=lambda option: option.server_steps or 0), options[0]
    reason = (
        f"Its error is {(best.expected_l1_error or 0) / (least_error or 1):.3f} times the least here, its most exposed "
        f"tenth of users is inferred {best.asr_ratio:.2f} times as often as its least exposed (OLH: "
        f"{plain.asr_ratio:.2f}), and no other that is as good has a cheaper server."
    )
    thresholds = [option for option in usable if option.rho and option.asr_gap != plain.asr_gap]
    if thresholds and best is not plain:
        reason += (
            f" If clients must keep OLH's xxh32 hash, take rho = {thresholds[-1].rho}: the strictest here within "
            f"{AFFORDABLE_DRAWS} draws per user, with a gap of {thresholds[-1].asr_gap:.2g}."
        )
    return Recommendation(best.protocol, best.rho, reason)


def uselessness(options: Sequence[Option], domain_size: int, users: int) -> str | None:
    """Says so if even the best option's estimates would be mostly noise."""
    error = min(option.expected_l1_error for option in options if option.expected_l1_error is not None)
    if error < USELESS_ERROR:
        return None
    visible = 3 * error / domain_size / math.sqrt(2 / math.pi)
    what = f"Only values held by over {100 * visible:.2g}% of users" if visible < 1 else "No value"
    return (
        f"As a histogram this collection is useless: its expected L1 error is at least {error:,.3g}, and answering 0 "
        f"everywhere has {USELESS_ERROR:g}. {what} would stand three standard errors above the noise. An error of 0.5 "
        f"needs about {users * (error / 0.5) ** 2:.2g} users; or raise epsilon, or group the values."
    )


def _assess(protocol: Protocol, users: int) -> Option:
    return Option(
        protocol.name,
        protocol.rho,
        expected_l1_error=math.sqrt(2 / math.pi * protocol.domain_size * protocol.summed_variance / users),
        draws_per_user=protocol.expected_draws,
        report_bits=protocol.report_bits,
        server_steps=protocol.server_steps(users),
    )


def _assess_hashing(protocol: LocalHashing, users: int) -> Option:
    size, option = protocol.domain_size, _assess(protocol, users)
    option.p_avg = 1 + protocol.collision_probability * (size - 1)
    # About half a second of hashing.
    in_lanes = protocol.g <= 64 and protocol.family_type is OLH.family_type
    hashes = 5e7 if backend_name() == "numpy" else 1e9 if in_lanes else 1e8
    count = min(users, MOST_USERS, int(hashes / size / (protocol.expected_draws + 1)))
    count = max(count, FEWEST_USERS if protocol.expected_draws < 2 else 0)
    if count >= FEWEST_USERS:
        randomness = Randomness.named("advice")
        population = Population(protocol, protocol.draw_seeds(count, randomness)[0], randomness.below(size, count))
        sizes, groups = population.profile.given_size, population.subpopulations(rng=randomness)
        # The attacker is right when the true bucket is reported and the guess within it is lucky.
        low, high = (protocol.p * float(np.mean(1 / sizes[groups[name]])) for name in ("low_pis", "high_pis"))
        option.p_min, option.p_max, option.simulated_users = int(sizes.min()), int(sizes.max()), count
        option.asr_gap, option.asr_ratio = low - high, low / high
    return option
