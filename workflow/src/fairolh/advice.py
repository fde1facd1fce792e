"""Compares OLH, F-OLH at several thresholds and the balanced family for a planned collection."""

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
from fairolh.protocols.fair import FairOLH
from fairolh.protocols.olh import OLH
from fairolh.randomness import Randomness

PAPER_RHOS = (1.01, 1.02, 1.03, 1.04, 1.05)
MOST_USERS, FEWEST_USERS = 500_000, 10
NEGLIGIBLE_ASR_RATIO = 1.1
AFFORDABLE_DRAWS = 100


@dataclass
class Option:
    """P_min, P_max and the ASRs are simulated, on `simulated_users`. The rest is computed."""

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
    """Without `rhos`: the paper's five and, if they are all too loose or too strict here, one that bites."""
    checks.whole_number("users", users, FEWEST_USERS, 10**12)
    plain = OLH(epsilon=epsilon, domain_size=domain_size, g=g)
    if not rhos:
        extra = workable_rho(domain_size, plain.g)
        rhos = [*PAPER_RHOS, *([] if PAPER_RHOS[0] / 1.005 < extra <= PAPER_RHOS[-1] else [extra])]
    options = [_assess(plain, users)]
    for rho in sorted(set(rhos), reverse=True):
        try:
            fair = FairOLH(epsilon=epsilon, domain_size=domain_size, rho=rho, g=g)
        except UnreachableRhoError:
            options.append(Option(FairOLH.name, rho, reachable=False))
        else:
            rejects_none = fair.expected_draws == 1
            options.append(
                replace(options[0], protocol=FairOLH.name, rho=rho) if rejects_none else _assess(fair, users)
            )
    return [*options, _assess(BalancedOLH(epsilon=epsilon, domain_size=domain_size, g=g), users)]


def recommend(options: Sequence[Option]) -> Recommendation:
    plain, *fair, balanced = options
    if (plain.asr_ratio or 1) < NEGLIGIBLE_ASR_RATIO:
        reason = (
            f"Its most exposed tenth of users is inferred only {plain.asr_ratio or 1:.2f} times as often as its least "
            "exposed, and its clients hash one value where the others go through the whole domain."
        )
        return Recommendation(plain.protocol, None, reason)
    reason = (
        f"No hash splits the domain more evenly, and it needs one draw. Its ASR gap is {balanced.asr_gap:.2g}, against "
        f"{plain.asr_gap:.2g} for OLH."
    )
    affordable = [
        option for option in fair if option.simulated_users and (option.draws_per_user or 0) <= AFFORDABLE_DRAWS
    ]
    if affordable:
        best = affordable[-1]
        reason += (
            f" If clients must keep OLH's xxh32 hash, take rho = {best.rho}: the strictest here within "
            f"{AFFORDABLE_DRAWS} draws per user, with a gap of {best.asr_gap:.2g}."
        )
    return Recommendation(balanced.protocol, None, reason)


def _assess(protocol: LocalHashing, users: int) -> Option:
    size = protocol.domain_size
    deviation = float(protocol.predict(np.array([1 / size]), users).standard_errors[0])
    option = Option(protocol.name, protocol.rho, draws_per_user=protocol.expected_draws)
    option.p_avg = 1 + protocol.collision_probability * (size - 1)
    option.expected_l1_error = size * deviation * math.sqrt(2 / math.pi)
    # About half a second of hashing.
    hashes = (
        5e7
        if backend_name() == "numpy"
        else 1e9
        if protocol.g <= 64 and protocol.family_type is OLH.family_type
        else 1e8
    )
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
