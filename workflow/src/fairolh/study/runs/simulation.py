"""Draws one population and measures everything on it, so that the search for fair hashes is paid once.

Attacks are recorded as support counts. Estimators and post-processing are applied when the tables are made.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NotRequired, Self, TypedDict

import numpy as np

from fairolh.attacks.bia import infer_values, observe_again
from fairolh.attacks.mga import poison_from_pool, poison_with_any_hash
from fairolh.attacks.subpopulations import Population
from fairolh.hashing.entropy import entropy_scale
from fairolh.metrics import attack_success_rate
from fairolh.protocols.aggregator import Aggregator
from fairolh.protocols.reports import Reports
from fairolh.study.runs.run import Run, RunKind, Work

if TYPE_CHECKING:
    from fairolh.arrays import Counts
    from fairolh.protocols.protocol import Protocol


class Preimages(TypedDict):
    p_avg: float
    p_min: int
    p_max: int


class Entropies(TypedDict):
    mean: float
    sample: NotRequired[list[float]]


class Counted(TypedDict):
    accepted: int
    support: list[int]


class Simulated(TypedDict):
    draws: int
    counts: list[int]
    """How many users hold each value."""
    support: list[int]
    preimage: Preimages
    entropy: Entropies
    asr: dict[str, float]
    """By subpopulation."""
    attackers: int
    targets: list[int]
    attacks: dict[str, dict[str, Counted]]
    """By attack, then by whether the server is "verified" or "unverified"."""


@dataclass(frozen=True)
class Simulation(RunKind):
    """The paper's run: one population under local hashing, with its preimage sizes, entropies, BIA and MGA."""

    name, rule, folder = "simulate", "simulate_run", "runs"

    subpopulation_share: float
    observations: int
    redraw_hash: bool
    kappa: int
    targets: int
    entropy_sample: int
    attackers: int | None

    @classmethod
    def configure(cls, config: Mapping[str, Any], grid: Mapping[str, Any], dataset: Mapping[str, Any]) -> Self:
        return cls(
            subpopulation_share=config["subpopulation_share"],
            observations=config["bia"]["observations"],
            redraw_hash=config["bia"]["redraw_hash"],
            kappa=config["mga"]["kappa"],
            targets=config["mga"]["targets"],
            entropy_sample=config["entropy_sample"],
            attackers=dataset.get("attackers"),
        )

    def work(self, users: int, domain_size: int, draws: float) -> Work:
        passes = draws + 7 + (self.observations - 1) * (draws + 2)
        return Work(domain_size * (users * passes + (self.attackers or 1000) * self.kappa))

    def measure(self, run: Run) -> Simulated:
        protocol = run.hashing
        seeds, draws = protocol.draw_seeds(len(run.values), run.randomness("seeds"))
        population = Population(protocol, seeds, run.values)
        reports = Reports(seeds, protocol.perturb(population.buckets, run.randomness("noise")))
        groups = population.subpopulations(self.subpopulation_share, run.randomness("subpopulations"))
        sizes = population.profile.given_size
        attackers, few = run.attackers(self.attackers), run.targets(self.targets)
        attacks = self._poison(run, population, groups, attackers, few)
        return Simulated(
            draws=draws,
            counts=np.bincount(run.values, minlength=protocol.domain_size).tolist(),
            support=protocol.family.support(reports.seeds, reports.buckets).tolist(),
            preimage=Preimages(p_avg=int(sizes.sum()) / len(sizes), p_min=int(sizes.min()), p_max=int(sizes.max())),
            entropy=self._entropies(run, population),
            asr={name: self._infer(run, name, reports, users) for name, users in groups.items()},
            attackers=attackers,
            targets=few.tolist(),
            attacks={name: count_reports(protocol, forged) for name, forged in attacks.items()},
        )

    def _entropies(self, run: Run, population: Population) -> Entropies:
        entropies = entropy_scale(run.protocol.domain_size).entropy(population.profile.cost)
        record = Entropies(mean=round(float(entropies.mean()), 9))
        if not run.hashing.evens_buckets:
            count = min(self.entropy_sample, len(entropies))
            record["sample"] = entropies[run.randomness("entropy").sample(len(entropies), count)].round(5).tolist()
        return record

    def _infer(self, run: Run, name: str, reports: Reports, users: Counts) -> float:
        randomness, values = run.randomness("bia", name), run.values[users]
        seen = observe_again(run.protocol, reports[users], values, self.observations, self.redraw_hash, randomness)
        return attack_success_rate(infer_values(run.protocol, seen, randomness), values)

    def _poison(
        self, run: Run, population: Population, groups: dict[str, Counts], attackers: int, few: Counts
    ) -> dict[str, Reports]:
        protocol, kappa = run.hashing, self.kappa
        attacks: dict[str, Reports] = {}
        for name, users in groups.items():
            for reading, buckets in (("own_bucket", population.buckets[users]), ("fullest_bucket", None)):
                stream, pool = run.randomness("mga", reading, name), population.seeds[users]
                attacks[f"{reading}/{name}"] = poison_from_pool(protocol, pool, buckets, attackers, None, kappa, stream)
        for goal, targets in (("all", None), ("few", few)):
            if protocol.checks_seeds or not protocol.evens_buckets:
                stream = run.randomness("mga", "any_hash", goal)
                attacks[f"any_hash/{goal}"] = poison_with_any_hash(protocol, attackers, targets, kappa, stream)
            if protocol.evens_buckets:
                stream, pool = run.randomness("mga", "valid_hash", goal), population.seeds
                forged = poison_from_pool(protocol, pool, None, attackers, targets, kappa, stream)
                attacks[f"valid_hash/{goal}"] = forged
        return attacks


def count_reports(protocol: Protocol, reports: Reports) -> dict[str, Counted]:
    """What a server counts of them, with and without its check."""
    servers = {"unverified": Aggregator(protocol, verify=False), "verified": Aggregator(protocol)}
    for server in servers.values():
        server.add(reports)
    return {
        name: Counted(accepted=server.accepted, support=server.support.tolist()) for name, server in servers.items()
    }
