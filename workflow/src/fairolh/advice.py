"""Compares the protocols for a planned collection, and recommends one from the numbers.

An ASR here is the chance that an attacker with no prior guesses a user's value from one report.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fairolh import checks
from fairolh.arrays import Words
from fairolh.attacks.subpopulations import Population
from fairolh.errors import FairOLHError, UnreachableRhoError
from fairolh.hashing.fairness import workable_rho
from fairolh.kernel.backend import backend_name
from fairolh.protocols.balanced import BalancedOLH
from fairolh.protocols.base import LocalHashing
from fairolh.protocols.choice import protocol_named
from fairolh.protocols.cyclic import CyclicSS
from fairolh.protocols.fair import FairOLH
from fairolh.protocols.olh import OLH
from fairolh.protocols.optimum import (
    best_subset_size,
    capped_subset_size,
    olh_asr,
    subset_asr,
    subset_variance,
)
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
    """Under local hashing P_min, P_max, the tenths' ASRs and F-OLH's mean ASR are simulated, on `simulated_users`.

    The rest is computed.
    """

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
    asr: float | None = None
    """The mean over users."""
    asr_most_exposed: float | None = None
    """That of the tenth of users with the smallest preimage sets."""
    summed_variance: float | None = None
    g: int | None = None
    k: int | None = None
    patterns: int | None = None
    capped_by: str | None = None
    """What made k larger than that of least error: OLH's name for its mean ASR, or "max_asr"."""

    @property
    def name(self) -> str:
        label = protocol_named(self.protocol).label
        if self.k:
            return f"{label} k={self.k}" + (" capped" if self.capped_by else "")
        return f"{label} {self.rho}" if self.rho else label

    @property
    def flags(self) -> str:
        """For `fairolh privatize`."""
        settings = {key: getattr(self, key) for key in ("protocol", "rho", "k", "patterns", "g")}
        return " ".join(f"--{key} {value}" for key, value in settings.items() if value is not None)


@dataclass
class Recommendation:
    protocol: str
    rho: float | None
    reason: str
    asr: float | None = None
    g: int | None = None
    k: int | None = None
    patterns: int | None = None
    flags: str = ""

    def is_for(self, option: Option) -> bool:
        return (self.protocol, self.rho) == (option.protocol, option.rho) and self.k in (None, option.k)


def compare(
    domain_size: int,
    epsilon: float,
    users: int,
    rhos: Sequence[float] = (),
    g: int | None = None,
    max_asr: float | None = None,
) -> list[Option]:
    """OLH, each ρ, the cyclic protocol at each capped k and at that of least error, and the balanced family.

    Without `rhos`: the paper's five and, if they are all too loose or too strict here, one that bites.
    """
    checks.whole_number("users", users, FEWEST_USERS, 10**12)
    plain = OLH(epsilon=epsilon, domain_size=domain_size, g=g)
    if max_asr is not None:
        _check_max_asr(max_asr, epsilon, domain_size)
    if not rhos:
        extra = workable_rho(domain_size, plain.g)
        one_bites = PAPER_RHOS[0] / 1.005 < extra <= PAPER_RHOS[-1]
        rhos = PAPER_RHOS if one_bites else (*PAPER_RHOS, extra)
    options = [_assess_hashing(plain, users)]
    for rho in sorted(set(rhos), reverse=True):
        try:
            fair = FairOLH(epsilon=epsilon, domain_size=domain_size, rho=rho, g=g)
        except UnreachableRhoError:
            options.append(Option(FairOLH.name, rho, reachable=False))
            continue
        if fair.expected_draws == 1:  # It rejects no hash, and so is OLH.
            options.append(replace(options[0], protocol=fair.name, rho=rho))
        else:
            options.append(_assess_hashing(fair, users))
    sizes: dict[int, str | None] = {best_subset_size(epsilon, domain_size): None}
    for cause, cap in ((OLH.name, options[0].asr), ("max_asr", max_asr)):
        if cap and (k := capped_subset_size(epsilon, domain_size, cap)):
            sizes.setdefault(k, cause)
    if max_asr and not capped_subset_size(epsilon, domain_size, max_asr):
        sizes.setdefault(domain_size - 1, "max_asr")  # The nearest that subsets come.
    for k in sorted(sizes, reverse=True):
        cyclic = CyclicSS(epsilon=epsilon, domain_size=domain_size, k=k)
        options.append(replace(_assess_cyclic(cyclic, users), capped_by=sizes[k]))
    return [*options, _assess_hashing(BalancedOLH(epsilon=epsilon, domain_size=domain_size, g=g), users)]


def recommend(options: Sequence[Option], max_asr: float | None = None) -> Recommendation:
    """Of those that expose users no more than OLH does on average, or keep their most exposed tenth within `max_asr`:
    those within 5% of the least error, then those within 1% of the fairest, and then the cheapest server."""
    plain = options[0]
    usable = [option for option in options if option.asr_ratio and (option.draws_per_user or 0) <= AFFORDABLE_DRAWS]
    allowed = [option for option in usable if _is_allowed(option, plain, max_asr)]
    if not allowed:
        lowest = min(usable, key=_highest_asr)
        raise FairOLHError(
            f"No protocol here meets --max-asr {max_asr}. The lowest of those compared is {_highest_asr(lowest):.6g}, "
            f"under {lowest.name}. Allow more, or lower epsilon."
        )
    least_error = min(map(_error, allowed))
    accurate = [option for option in allowed if _error(option) <= NEGLIGIBLE_ERROR * least_error]
    fairest = min(option.asr_ratio or 1 for option in accurate)
    fair = [option for option in accurate if (option.asr_ratio or 1) <= NEGLIGIBLE_ASR_RATIO * fairest]
    best = min(fair, key=lambda option: (option.server_steps or 0, option.asr or 0))
    sentences = _reasons(best, plain, max_asr)
    sharpest = min(usable, key=_error)
    if sharpest not in allowed and NEGLIGIBLE_ERROR * _error(sharpest) < _error(best):
        sentences.append(
            f"{sharpest.name} has {_error(sharpest) / _error(best):.2g} times that error, but an ASR of "
            f"{sharpest.asr:.3g}; --max-asr sets how much you accept."
        )
    thresholds = [option for option in allowed if option.rho and option.asr_gap != plain.asr_gap]
    if thresholds and best.protocol not in (OLH.name, FairOLH.name):
        sentences.append(
            f"If clients must keep OLH's xxh32 hash, take rho = {thresholds[-1].rho}: the strictest here within that "
            f"exposure and {AFFORDABLE_DRAWS} draws per user, with a gap of {thresholds[-1].asr_gap:.2g}."
        )
    reason = " ".join(sentences)
    return Recommendation(best.protocol, best.rho, reason, best.asr, best.g, best.k, best.patterns, best.flags)


def one_line_advice(plain: LocalHashing) -> str:
    """For one who gets OLH by default. By closed forms alone, so it weighs only the capped k against OLH."""
    epsilon, size = plain.epsilon, plain.domain_size
    start, end = "With no --protocol this is OLH.", "See `fairolh advise`."
    if k := capped_subset_size(epsilon, size, olh_asr(plain.p, plain.g, size)):
        error = math.sqrt(subset_variance(epsilon, size, k) / plain.summed_variance)
        if error <= NEGLIGIBLE_ERROR:
            return (
                f"{start} We recommend --protocol {CyclicSS.name} --k {k}: equal exposure (one report, no prior), at "
                f"most OLH's mean, with about {error:.2f} times its error. {end}"
            )
    return f"{start} We recommend local hashing here: cyclic would have more error or expose users more. {end}"


def uselessness(options: Sequence[Option], domain_size: int, users: int) -> str | None:
    """Says so if the raw estimates would be mostly noise, even under the best of these options."""
    best = min((option for option in options if option.expected_l1_error is not None), key=_error)
    if _error(best) < USELESS_ERROR:
        return None
    normal_error = _normal_l1_error(best.summed_variance, domain_size, users) if best.summed_variance else _error(best)
    visible = 3 * normal_error / domain_size / math.sqrt(2 / math.pi)
    what = f"Only values held by over {100 * visible:.2g}% of users" if visible < 1 else "No value"
    return (
        f"As a raw histogram this collection is useless: under {best.name} its expected L1 error is about "
        f"{_error(best):,.3g}, and answering 0 everywhere has {USELESS_ERROR:g}. {what} would stand three standard "
        f"errors above the noise. Post-processing can do far better if a few values hold most users. A raw error of "
        f"0.5 needs about {users * (normal_error / 0.5) ** 2:.2g} users; or raise epsilon, or group the values."
    )


def _error(option: Option) -> float:
    return option.expected_l1_error or 0


def _highest_asr(option: Option) -> float:
    """A small simulated tenth can fall below the mean by chance."""
    return max(option.asr or 0, option.asr_most_exposed or 0)


def _check_max_asr(max_asr: float, epsilon: float, domain_size: int) -> None:
    if not 0 < max_asr <= 1:
        raise FairOLHError(f"--max-asr must be above 0 and at most 1, such as 0.05 for 5%, not {max_asr:g}.")
    if max_asr <= 1 / domain_size:
        raise FairOLHError(
            f"No protocol meets --max-asr {max_asr:g}: with no report at all, a guess among {domain_size:,} values is "
            f"right with a chance of {1 / domain_size:.3g}. Allow more than that."
        )


def _is_allowed(option: Option, plain: Option, max_asr: float | None) -> bool:
    if max_asr is not None:
        return _highest_asr(option) <= max_asr
    # Evening out buckets always adds a little, since fewer stay empty. A k can be made to fit exactly.
    slack = 1 if option.k else NEGLIGIBLE_ASR_RATIO
    return (option.asr or 0) <= slack * (plain.asr or 1)


def _reasons(best: Option, plain: Option, max_asr: float | None) -> list[str]:
    if max_asr is None:
        among = "whose mean ASR is at most OLH's (or 1% above, for a hash)"
    else:
        among = f"whose most exposed tenth has an ASR of at most {max_asr:g}"
    sentences = [
        f"Of the options {among}, it has the cheapest server of those within 5% of the least error and then within 1% "
        "of the fairest."
    ]
    if best.asr is None or best.asr_most_exposed is None or plain.asr is None or plain.asr_most_exposed is None:
        return sentences
    if best.k:
        level = f"every user's ASR is {best.asr:.3g}"
    else:
        level = f"its ASR is {best.asr:.3g} on average and {best.asr_most_exposed:.3g} for the most exposed tenth"
    sentences.append(f"From one report and with no prior, {level}.")
    if best is not plain:
        sentences.append(
            f"OLH's is {plain.asr:.3g} on average and {plain.asr_most_exposed:.3g} for its most exposed tenth."
        )
        if best.asr > max(plain.asr_most_exposed, NEGLIGIBLE_ASR_RATIO * plain.asr):
            sentences.append("Fair is not safe: on average it exposes users more than OLH does even that tenth.")
        sentences.append(f"Its error is {_error(best) / _error(plain):.2f} times OLH's.")
    return sentences


def _normal_l1_error(summed_variance: float, domain_size: int, users: int) -> float:
    return math.sqrt(2 / math.pi * domain_size * summed_variance / users)


def _assess(protocol: Protocol, users: int) -> Option:
    size, variance = protocol.domain_size, protocol.summed_variance
    # Where few reports support each value, errors are far from normal. Their mean is at most that of a single report.
    of_one_report = 2 * variance * (protocol.p - protocol.q_star)
    return Option(
        protocol.name,
        protocol.rho,
        expected_l1_error=min(_normal_l1_error(variance, size, users), of_one_report),
        draws_per_user=protocol.expected_draws,
        report_bits=protocol.report_bits,
        server_steps=protocol.server_steps(users),
        summed_variance=variance,
        g=protocol.g,
    )


def _assess_cyclic(protocol: CyclicSS, users: int) -> Option:
    option = _assess(protocol, users)
    option.p_min = option.p_avg = option.p_max = option.k = protocol.k
    option.asr = option.asr_most_exposed = subset_asr(protocol.epsilon, protocol.domain_size, protocol.k)
    option.asr_gap, option.asr_ratio, option.patterns = 0.0, 1.0, protocol.patterns
    return option


def _assess_hashing(protocol: LocalHashing, users: int) -> Option:
    size, option = protocol.domain_size, _assess(protocol, users)
    option.p_avg = 1 + protocol.collision_probability * (size - 1)
    # About half a second of hashing.
    in_lanes = protocol.g <= 64 and protocol.family_type is OLH.family_type
    if backend_name() == "numpy":
        hashes = 5e7
    elif in_lanes:
        hashes = 1e9
    else:
        hashes = 1e8
    count = min(users, MOST_USERS, int(hashes / size / (protocol.expected_draws + 1)))
    if protocol.expected_draws < 2:
        count = max(count, FEWEST_USERS)
    if count >= FEWEST_USERS:
        randomness = Randomness.named("advice")
        seeds = protocol.draw_seeds(count, randomness)[0]
        values = randomness.below(size, count)
        population = Population(protocol, seeds, values)
        sizes, groups = population.profile.given_size, population.subpopulations(rng=randomness)
        tenths = groups["low_pis"], groups["high_pis"]
        most, least = (float(protocol.exposure(seeds[tenth], values[tenth]).mean()) for tenth in tenths)
        option.p_min, option.p_max, option.simulated_users = int(sizes.min()), int(sizes.max()), count
        option.asr_gap, option.asr_ratio, option.asr_most_exposed = most - least, most / least, most
        option.asr = _mean_asr(protocol, seeds[: max(count // 10, min(count, 100))])
    return option


def _mean_asr(protocol: LocalHashing, seeds: Words) -> float:
    """Over all values, it depends only on how many buckets a hash fills."""
    size = protocol.domain_size
    if type(protocol) is OLH:
        return olh_asr(protocol.p, protocol.g, size)
    one_if_filled = np.minimum(np.arange(size + 1, dtype=np.int64), 1)
    filled = float(protocol.family.profile(seeds, costs=one_if_filled).cost.mean())
    return (protocol.p * filled + protocol.q * (protocol.g - filled)) / size
