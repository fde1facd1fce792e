"""Packs the runs that a cluster must make into batches, each one submission and one process.

A batch stands in a table's inputs in place of its runs, as an empty file that it writes when it is done.
"""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from fairolh.atomic import write_text
from fairolh.study.build.demand import Demand
from fairolh.study.build.records import as_json
from fairolh.study.build.ticket import Order

BATCH_NAME = r"batch-[0-9a-f]+\.done"


@dataclass
class Batch:
    path: str
    runs: list[str] = field(default_factory=list)
    demand: Demand = Demand(0, 0)  # noqa: RUF009 (it is immutable)


class Batches:
    """Those of one invocation. A batch ends at `most_runs`, or when it would ask for over `most_minutes`."""

    def __init__(self, manifests: str, most_runs: int, most_minutes: int) -> None:
        self.manifests, self.most_runs, self.most_seconds = Path(manifests), most_runs, 60 * most_minutes
        self.of_run: dict[str, Batch] = {}
        self._demands: dict[str, Demand] = {}

    def pack(self, runs: Mapping[str, Demand]) -> list[Batch]:
        """New batches for those of the runs that are in none. So a target builds only its own runs."""
        packed: list[Batch] = []
        for run, demand in runs.items():
            if run in self.of_run:
                continue
            folder = run.rpartition("/")[0]  # One kind of run and one dataset.
            if not packed or not packed[-1].path.startswith(f"{folder}/") or not self._has_room(packed[-1], demand):
                # A random name, so that no earlier invocation's batch passes for this one.
                packed.append(Batch(f"{folder}/batch-{os.urandom(6).hex()}.done"))
            batch = self.of_run[run] = packed[-1]
            batch.runs.append(run)
            batch.demand = Demand(max(batch.demand.megabytes, demand.megabytes), batch.demand.seconds + demand.seconds)
            self._demands[batch.path] = batch.demand
        return packed

    def demand(self, batch: str) -> Demand:
        """The Snakemake inside a cluster job has packed nothing, and reads it from the manifest."""
        if batch in self._demands:
            return self._demands[batch]
        return Demand(**json.loads(self.manifest(batch).read_bytes())["demand"])

    def manifest(self, batch: str) -> Path:
        return self.manifests / f"{Path(batch).stem}.json"

    def write_manifest(self, batch: Batch, orders: list[Order]) -> None:
        self.manifests.mkdir(parents=True, exist_ok=True)
        write_text(self.manifest(batch.path), as_json({"demand": batch.demand, "orders": orders}))

    def _has_room(self, batch: Batch, demand: Demand) -> bool:
        return len(batch.runs) < self.most_runs and batch.demand.seconds + demand.seconds <= self.most_seconds


def is_batch(path: str) -> bool:
    return path.endswith(".done")
