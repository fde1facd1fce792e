"""BIA as the attacker sees more and more collections from the same users."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self, TypedDict

from fairolh.attacks.bia import infer_values, observe_again
from fairolh.attacks.subpopulations import Population
from fairolh.metrics import attack_success_rate
from fairolh.protocols.reports import Reports
from fairolh.runs.run import Run, RunKind, Work


class Repeated(TypedDict):
    asr: dict[str, dict[str, list[float]]]
    """By whether the hash is "kept" or "redrawn", by subpopulation, then by the number of observations."""


@dataclass(frozen=True)
class Repetition(RunKind):
    """Subpopulations are those of the first hash, among a sample of the users."""

    name, rule, folder = "repeat", "repeat_collection", "repeats"

    subpopulation_share: float
    observations: int
    users: int

    @classmethod
    def configure(cls, config: Mapping[str, Any], grid: Mapping[str, Any], dataset: Mapping[str, Any]) -> Self:
        return cls(config["subpopulation_share"], grid["observations"], grid["users"])

    def work(self, users: int, domain_size: int, draws: float) -> Work:
        return Work(min(users, self.users) * domain_size * self.observations * (draws + self.observations))

    def measure(self, run: Run) -> Repeated:
        protocol, total = run.hashing, self.observations
        sample = run.randomness("repeat", "users").sample(len(run.values), min(self.users, len(run.values)))
        seeds, _ = protocol.draw_seeds(len(sample), run.randomness("repeat", "seeds"))
        population = Population(protocol, seeds, run.values[sample])
        first = Reports(seeds, protocol.perturb(population.buckets, run.randomness("repeat", "noise")))
        groups = population.subpopulations(self.subpopulation_share, run.randomness("repeat", "groups"))
        rates: dict[str, dict[str, list[float]]] = {"kept": {}, "redrawn": {}}
        for mode, by_group in rates.items():
            for name, users in groups.items():
                stream, values = run.randomness("repeat", mode, name), population.values[users]
                seen = observe_again(protocol, first[users], values, total, mode == "redrawn", stream)
                by_group[name] = [
                    attack_success_rate(infer_values(protocol, seen[:count], stream), values)
                    for count in range(1, total + 1)
                ]
        return Repeated(asr=rates)
