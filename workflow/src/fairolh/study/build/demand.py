"""How much memory and time a job should ask a cluster for, from the size of its work.

The rates are those of the slowest compiled back end, or of NumPy, with room to spare. A retry doubles them.
"""

import math
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from fairolh.errors import FairOLHError
from fairolh.kernel.backend import backend_name
from fairolh.study.build.places import Places
from fairolh.study.build.plan import Plan
from fairolh.study.datasets.dataset import Dataset
from fairolh.study.runs.spec import RunSpec

START_UP_S = 20
"""Covers the Snakemake process that a cluster starts around each job."""
BASE_MB = 400
COMPILED_HASHES_PER_S, NUMPY_HASHES_PER_S, PYTHON_HASHES_PER_S = 1.5e8, 2e7, 1e6
ASSUMED_SHAPE = 1_000_000, 200
"""Users and values of a dataset that is not prepared yet."""


class Demand(NamedTuple):
    megabytes: float
    seconds: float

    def mem_mb(self, attempt: int) -> int:
        return math.ceil((BASE_MB + self.megabytes) * 2.0 ** (attempt - 1))

    def runtime(self, attempt: int) -> int:
        """In minutes."""
        return math.ceil((START_UP_S + self.seconds) / 60) << (attempt - 1)


class RunDemands:
    def __init__(self, plan: Plan, places: Places | None = None) -> None:
        self.plan, self.places = plan, places or Places(plan.folder)
        self._shapes: dict[str, tuple[int, int]] = {}
        self._draws: dict[object, float] = {}

    def of(self, spec: RunSpec) -> Demand:
        users, size = self._shape(spec.dataset)
        work = spec.kind.load()(**spec.settings).work(users, size, self._rough_draws(spec, size))
        rate = NUMPY_HASHES_PER_S if backend_name() == "numpy" else COMPILED_HASHES_PER_S
        seconds = work.hashes / rate + work.python_hashes / PYTHON_HASHES_PER_S + users * 2e-6
        return Demand((200 * users + 3000 * size) / 1e6, seconds)

    def _rough_draws(self, spec: RunSpec, size: int) -> float:
        point = spec.variant[:2], spec.epsilon, size, spec.g
        if point not in self._draws:
            try:
                self._draws[point] = spec.variant.build(*point[1:]).rough_draws
            except Exception:  # The run itself reports it, if the size was not just assumed.
                self._draws[point] = 1.0
        return self._draws[point]

    def _shape(self, name: str) -> tuple[int, int]:
        """Users and domain size: from the config if it has them, else from the prepared file, else assumed."""
        settings = self.plan.datasets[name]
        users, size = settings.get("users", settings.get("sample")), settings.get("domain_size")
        if users and size:
            return users, size
        if name not in self._shapes:
            try:
                dataset = Dataset.read(self.places.on_disk(self.plan.dataset_file(name)))
            except (OSError, FairOLHError):
                return users or ASSUMED_SHAPE[0], size or settings.get("top_k", ASSUMED_SHAPE[1])
            self._shapes[name] = len(dataset.values), len(dataset.labels)
        return self._shapes[name]


def file_demand(paths: Iterable[str], synthetic_users: int = 0) -> Demand:
    """For a job that parses these files into data frames, or draws so many users."""
    megabytes = sum(path.stat().st_size for path in map(Path, paths) if path.exists()) / 1e6
    megabytes += 2 * synthetic_users / 1e6
    return Demand(300 + 30 * megabytes, 60 + 3 * megabytes)
