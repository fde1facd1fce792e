"""What every protocol is: a report supports a set of values, and is e^ε times as likely under those as under the rest.

A new protocol sets `name`, `label`, `g`, `p` and `q_star`, and defines `respond` and `supports`. All else follows from
those, and may be overridden with something faster.
"""

from __future__ import annotations

import math
import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from fairolh import checks
from fairolh.errors import FairOLHError, RefusedSeedError
from fairolh.protocols import estimation, plausibility
from fairolh.protocols.estimation import Estimate, Noise
from fairolh.protocols.reports import Pairs, Reports
from fairolh.randomness import Randomness, RandomSource, warns_of_unnamed_rng

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from fairolh.arrays import Counts, Flags, Floats, Words

ALL_SEEDS = 2**32
CELLS_PER_BLOCK = 1 << 20
ASSIGN_FAIR_SEEDS = "The server must assign seeds from `draw_seeds` of the same protocol."


class RejectedReportsWarning(UserWarning):
    """An estimate leaves out reports that no honest client could have sent."""


class Protocol(ABC):
    """A user draws a public seed, whatever their value is, and reports it with one of g buckets.

    Args:
        epsilon: The privacy budget.
        domain_size: Values are the whole numbers from 0 to domain_size − 1.
        threads: How many threads batch calls may use. Results do not depend on it.
    """

    name: ClassVar[str]
    """In configs, tables, report files and on the command line."""
    label: ClassVar[str]
    """In figures and text."""
    parameters: ClassVar[Mapping[str, type[int] | type[float]]] = {}
    """The constructor's further keywords, each kept in an attribute of its name."""
    estimators: ClassVar[tuple[str, ...]] = ("unbiased",)
    checks_seeds: ClassVar[bool] = False
    """Whether some seeds are valid in form, but unfair, so that a server may verify them."""

    g: int
    """Buckets are the whole numbers below this."""
    p: float
    """The probability that a report supports its user's value."""
    q_star: float
    """The probability that it supports any one other value."""
    seed_count: int = ALL_SEEDS
    """Seeds are the whole numbers below this."""
    rho: float | None = None

    def __init__(self, *, epsilon: float, domain_size: int, threads: int = 1) -> None:
        self.epsilon = checks.real_number("epsilon", epsilon, checks.MIN_EPSILON, checks.MAX_EPSILON)
        self.domain_size = checks.whole_number("domain_size", domain_size, 2, checks.MAX_DOMAIN_SIZE)
        self.threads = checks.whole_number("threads", threads, 1, 1024)

    @classmethod
    def stands_for(cls, rho: float | None) -> bool:
        """Whether a config means this protocol by a fairness threshold, or by none."""
        return False

    @classmethod
    def why_left_out(cls, message: str, epsilon: float, domain_size: int, g: int | None) -> str:
        """Ends the workflow's notice that a point has no results, given the `NotApplicableError` that it met."""
        return f": {message}"

    # The client.

    @abstractmethod
    def respond(self, seeds: Words, values: Words, randomness: Randomness) -> ArrayLike:
        """The bucket that each user reports, noise included. The arguments are already checked."""

    def draw_seeds(self, count: int, rng: RandomSource = None) -> tuple[Words, int]:
        """Seeds for `count` users, and the number of draws it took. Values play no part."""
        return self.any_seeds(count, Randomness.of(rng).fork()), count

    def any_seeds(self, count: int, randomness: Randomness) -> Words:
        """Uniform among all seeds, fair or not."""
        if self.seed_count == ALL_SEEDS:
            return randomness.seeds(count).copy()
        if self.seed_count.bit_count() == 1:
            return randomness.seeds(count) & np.uint32(self.seed_count - 1)
        return randomness.below(self.seed_count, count).astype(np.uint32)

    def privatize(self, values: ArrayLike, rng: RandomSource = None, *, seeds: ArrayLike | None = None) -> Reports:
        """One report per value.

        Args:
            rng: A seed or a Generator, only to simulate: None is the secure source.
            seeds: One for each value, if the server assigns them. Any that an honest client could not have drawn is
                refused.
        """
        values = checks.words("values", values, self.domain_size)
        randomness = Randomness.of(rng)
        used = self.draw_seeds(len(values), randomness)[0] if seeds is None else self.assigned_seeds(seeds)
        checks.same_length(seeds=used, values=values)
        return Reports(used, self.respond(used, values, randomness), seeded=not randomness.is_secure)

    @warns_of_unnamed_rng
    def privatize_one(self, value: int, rng: RandomSource = None, *, seed: int | None = None) -> tuple[int, int]:
        """One user's (seed, bucket), computed as a device would.

        The built-in protocols do so in plain Python, in steps that depend on neither the value nor the noise.
        """
        value = checks.whole_number("value", value, 0, self.domain_size - 1)
        randomness = Randomness.of(rng)
        used = self.draw_seed(randomness) if seed is None else self.assigned_seed(seed)
        return used, self.respond_one(used, value, randomness)

    def assigned_seeds(self, seeds: ArrayLike) -> Words:
        """A client's check of the seeds that it was given. Returns a copy."""
        checked = checks.words("seeds", seeds, self.seed_count).copy()
        if len(unfair := np.flatnonzero(~self.accepts(checked))):
            count = f"{len(unfair):,} of {len(checked):,} assigned seeds"
            raise RefusedSeedError(f"{count} fail rho = {self.rho}, first number {unfair[0]}. {ASSIGN_FAIR_SEEDS}")
        return checked

    def assigned_seed(self, seed: int) -> int:
        seed = checks.whole_number("seed", seed, 0, self.seed_count - 1)
        if not self._accepts_one(seed):
            raise RefusedSeedError(f"The assigned seed {seed} fails rho = {self.rho}. {ASSIGN_FAIR_SEEDS}")
        return seed

    def _accepts_one(self, seed: int) -> bool:
        return not self.checks_seeds or bool(self.accepts([seed])[0])

    def draw_seed(self, randomness: Randomness) -> int:
        return int(self.draw_seeds(1, randomness)[0][0])

    def respond_one(self, seed: int, value: int, randomness: Randomness) -> int:
        return int(np.asarray(self.respond(np.array([seed], np.uint32), np.array([value], np.uint32), randomness))[0])

    # What a report says.

    @abstractmethod
    def supports(self, reports: Reports) -> Flags:
        """Which values each report supports, of shape (len(reports), d)."""

    def accepts(self, seeds: ArrayLike) -> Flags:
        """Whether an honest client could have chosen each seed."""
        return np.asarray(checks.words("seeds", seeds, 2**64) <= self.seed_count - 1)

    def supports_in_blocks(self, reports: Reports) -> Iterator[tuple[slice, Flags]]:
        """`supports`, a few rows at a time, so that memory does not grow as reports times domain."""
        height = max(1, CELLS_PER_BLOCK // self.domain_size)
        for start in range(0, len(reports), height):
            rows = slice(start, start + height)
            yield rows, self.supports(reports[rows])

    def targets_supported(self, reports: Reports, targets: Words | None = None) -> Counts:
        """How many of the distinct `targets`, or of all values, each report supports."""
        counts = np.empty(len(reports), np.int64)
        for rows, supported in self.supports_in_blocks(reports):
            counts[rows] = (supported if targets is None else supported[:, targets]).sum(axis=1)
        return counts

    def best_buckets(self, seeds: Words, targets: Words | None = None) -> tuple[Words, Counts]:
        """For each seed, the lowest bucket that supports the most targets, and how many that is."""
        distinct, positions = np.unique(seeds, return_inverse=True)
        best, most = np.zeros(len(distinct), np.uint32), np.zeros(len(distinct), np.int64)
        for bucket in range(self.g):
            counts = self.targets_supported(Reports(distinct, np.full(len(distinct), bucket)), targets)
            best[counts > most] = bucket
            np.maximum(most, counts, out=most)
        return best[positions], most[positions]

    def heaviest_buckets(self, seeds: Words, weights: Counts) -> Words:
        """For each seed, a bucket whose supported values weigh most in sum. It need not try buckets with none."""
        distinct, positions = np.unique(seeds, return_inverse=True)
        best, most = np.zeros(len(distinct), np.uint32), np.full(len(distinct), np.iinfo(np.int64).min)
        for bucket in range(self.g):
            for rows, supported in self.supports_in_blocks(Reports(distinct, np.full(len(distinct), bucket))):
                sums = supported @ weights
                best[rows][sums > most[rows]] = bucket
                most[rows] = np.maximum(most[rows], sums)
        return best[positions]

    def exposure(self, seeds: ArrayLike, values: ArrayLike) -> Floats:
        """Each user's own ASR: the chance, over their noise, that an attacker with no prior guesses their value.

        The attacker picks among the values that the report supports or, if it supports none, among all.
        """
        seeds, values = self._users(seeds, values)
        distinct, positions = np.unique(seeds, return_inverse=True)
        order = np.argsort(positions, kind="stable")
        ranks = positions[order]
        right, total = np.zeros((2, len(seeds)))
        for bucket in range(self.g):
            for rows, supported in self.supports_in_blocks(Reports(distinct, np.full(len(distinct), bucket))):
                users = order[slice(*np.searchsorted(ranks, [rows.start, rows.stop]))]
                own_rows = positions[users] - rows.start
                sizes, own = supported.sum(axis=1)[own_rows], supported[own_rows, values[users]]
                weights = np.where(own, math.exp(self.epsilon), 1.0)
                right[users] += weights * np.where(sizes, own / np.maximum(sizes, 1), 1 / self.domain_size)
                total[users] += weights
        return np.asarray(right / total)

    # The server.

    def empty_tally(self) -> np.ndarray:
        """What a server keeps of its reports. Tallies of separate batches add up."""
        return np.zeros(self.domain_size, np.int64)

    def add_to_tally(self, tally: np.ndarray, reports: Reports) -> None:
        for _, supported in self.supports_in_blocks(reports):
            tally += supported.sum(axis=0)

    def support_counts(self, tally: np.ndarray) -> Counts:
        """For each value, how many of the tallied reports support it."""
        return tally

    def frequencies(self, tally: np.ndarray, users: int, estimator: str = "unbiased") -> Floats:
        self.check_estimator(estimator)
        return estimation.frequencies_from_support(self, tally, users, estimator)

    def estimate(self, reports: Reports | Pairs, estimator: str = "unbiased", *, verify: bool = True) -> Floats:
        """Raw frequencies of the d values; they may be negative. `Aggregator` gives intervals too.

        Args:
            estimator: "unbiased", or "paper" for OLH's formula whatever the hash.
            verify: Whether to leave out, with a warning, reports whose hash fails ρ and, with the unbiased estimator,
                to warn of counts that honest users cannot give.
        """
        reports = Reports.of(reports)
        self.check_reports(reports)
        kept = reports[self.accepts(reports.seeds)] if verify and self.checks_seeds else reports
        require_reports(len(kept), len(reports) - len(kept))
        if len(kept) < len(reports):
            message = f"Left out {len(reports) - len(kept):,} of {len(reports):,} reports whose hash fails rho"
            warnings.warn(f"{message} = {self.rho}.", RejectedReportsWarning, stacklevel=2)
        tally = self.empty_tally()
        self.add_to_tally(tally, kept)
        frequencies = self.frequencies(tally, len(kept), estimator)
        if verify and estimator == "unbiased":
            counted = plausibility.Counted(len(kept), highest_bucket=int(kept.buckets.max()), tally=tally)
            # Each value's own errors can cost more than the estimate, so they only confirm a suspicion.
            if plausibility.implausibility(self, counted, self._with_rough_errors(frequencies, len(kept))):
                fault = plausibility.implausibility(self, counted, self.with_errors(frequencies, len(kept)))
                plausibility.warn_of(fault, self, stacklevel=2)
        return frequencies

    def _with_rough_errors(self, unbiased: Floats, users: int) -> Estimate:
        at_0, at_1 = self.predict(np.array([0.0, 1.0]), users).standard_errors ** 2
        estimate = Estimate(unbiased, np.sqrt(at_0 + (at_1 - at_0) * unbiased.clip(0, 1)))
        estimate.noise = Noise(at_0, at_1, 1 / users / (self.p - self.q_star))
        return estimate

    def with_errors(self, unbiased: Floats, users: int, estimator: str = "unbiased") -> Estimate:
        """Adds the errors of `estimator`, taking these frequencies for the truth."""
        truth = unbiased.clip(0, 1)
        estimate = Estimate(unbiased, self.predict(truth, users, estimator).standard_errors)
        estimate.noise = self.estimate_noise(truth, users, estimator)
        return estimate

    def misfit(self, tally: np.ndarray, users: int, frequencies: Floats) -> float:
        """By how many standard deviations the tally is further from its estimate's than honest reports leave it."""
        return 0.0

    def check_estimator(self, estimator: str) -> None:
        if checks.one_of("estimator", estimator, estimation.ESTIMATORS) not in self.estimators:
            raise FairOLHError(f"The {estimator} estimator is for local hashing, not {self.label}. Leave it out.")

    def check_reports(self, reports: Reports) -> None:
        checks.words("buckets", reports.buckets, self.g)
        if self.seed_count < ALL_SEEDS:
            checks.words("seeds", reports.seeds, self.seed_count)

    # Closed forms.

    def predict(self, truth: Floats, users: int, estimator: str = "unbiased") -> Estimate:
        """The mean and standard deviation of the estimate, for users with these true frequencies."""
        return estimation.predict_estimate(self, truth, users, estimator)

    def estimate_noise(self, truth: Floats, users: int, estimator: str = "unbiased") -> Noise:
        """What intervals are made from, for users with about these frequencies."""
        at_0, at_1 = self.predict(np.array([0.0, 1.0]), users, estimator).standard_errors ** 2
        return Noise(at_0, at_1, 1 / users / (self.p - estimation.background_support(self, estimator)))

    def server_steps(self, users: int) -> float:
        """Roughly, by which `advise` compares servers."""
        return users * self.domain_size * (1 + self.checks_seeds)

    @property
    def summed_variance(self) -> float:
        """n times the variance of the unbiased estimates, summed over the domain."""
        return estimation.summed_variance(self.p, self.q_star, self.domain_size)

    @property
    def expected_draws(self) -> float:
        """How many seeds a user draws, on average."""
        return 1.0

    @property
    def rough_draws(self) -> float:
        """`expected_draws` to within a factor of two, where that is quicker to find."""
        return self.expected_draws

    @property
    def report_bits(self) -> int:
        return (self.seed_count - 1).bit_length() + (self.g - 1).bit_length()

    @property
    def settings(self) -> dict[str, float]:
        """The keywords that build this protocol again."""
        return {key: getattr(self, key) for key in ("epsilon", "domain_size", *self.parameters)}

    def checked_seeds(self, seeds: ArrayLike) -> Words:
        """Valid in form, fair or not."""
        return checks.words("seeds", seeds, 2**64 if self.seed_count == ALL_SEEDS else self.seed_count)

    def _users(self, seeds: ArrayLike, values: ArrayLike) -> tuple[Words, Words]:
        seeds = self.checked_seeds(seeds)
        values = checks.words("values", values, self.domain_size)
        checks.same_length(seeds=seeds, values=values)
        return seeds, values

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Protocol) and repr(self) == repr(other)

    def __hash__(self) -> int:
        return hash(repr(self))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{key}={value}' for key, value in self.settings.items())})"


def require_reports(accepted: int, rejected: int) -> None:
    if not accepted:
        cure = (
            f"All {rejected:,} were rejected: check the protocol's parameters."
            if rejected
            else "Check that the input holds some."
        )
        raise FairOLHError(f"There are no reports to estimate from. {cure}")


def build_protocol(
    kind: type[Protocol], epsilon: float, domain_size: int, parameters: Mapping[str, float | None], threads: int = 1
) -> Protocol:
    """The protocol takes those of `parameters` that it has. If it sets g itself, a given one must agree."""
    taken = {key: parameters[key] for key in kind.parameters if parameters.get(key) is not None}
    taken |= {"threads": threads} if threads != 1 else {}
    try:
        protocol = kind(epsilon=epsilon, domain_size=domain_size, **taken)  # type: ignore[arg-type]
    except TypeError as error:
        raise FairOLHError(f"The protocol {kind.name} lacks a parameter or a method: {error}.") from None
    if parameters.get("g") not in (None, protocol.g):
        raise FairOLHError(f"{protocol} has g = {protocol.g:,}, not {parameters['g']:,}. Leave g out.")
    return protocol
