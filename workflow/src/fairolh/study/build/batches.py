"""Packs the runs that a cluster must make into batches, each one submission and one process.

A batch stands in a table's inputs in place of its runs, as an empty file that it writes when it is done.
"""

import atexit
import json
import os
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from fairolh.atomic import write_text
from fairolh.study.build.audit import Audit
from fairolh.study.build.comforts import Comforts
from fairolh.study.build.demand import Demand, RunDemands
from fairolh.study.build.records import as_json
from fairolh.study.build.reruns import SCRATCH
from fairolh.study.build.steps import Step
from fairolh.study.build.ticket import Order, Ticket

BATCH_NAME = r"batch-[0-9a-f]+\.done"
LONGEST_QUEUE_S = 7 * 24 * 3600
"""For so long, a batch that another invocation submitted may still need its manifest."""


@dataclass
class Batch:
    path: str
    runs: list[Step]
    demand: Demand


class Batches:
    """Those of one invocation. A batch ends at `most_runs`, or when it would ask for over `most_minutes`."""

    def __init__(self, audit: Audit, comforts: Comforts, demands: RunDemands, ticket: Callable[[Step], Ticket]) -> None:
        self.audit, self.comforts, self.demands, self.ticket = audit, comforts, demands, ticket
        config = audit.steps.plan.config
        self.manifests, self.limits = Path(SCRATCH, config["name"], "batches").absolute(), config["batch"]
        self._of_run: dict[str, Batch] = {}
        self._by_name: dict[str, Batch] = {}
        # A module has no `onerror`, and a run that is refused or interrupted never reaches it.
        atexit.register(self._clear_away, Path(audit.places.results).absolute())

    def in_place_of_runs(self, paths: list[str]) -> list[str]:
        """Only runs that are asked for are packed, so a target builds only its own."""
        if not self.comforts.packs_batches:
            return paths
        runs = [self.audit.steps[path] for path in paths if path.endswith(".run") and path not in self._of_run]
        for batch in self._pack([run for run in runs if self._must_be_made(run)]):
            self._by_name[_name(batch.path)] = batch
            self._of_run |= {run.outputs[0]: batch for run in batch.runs}
            if not self.comforts.is_dry_run:
                self._write_manifest(batch)
        return list(dict.fromkeys(self._of_run[path].path if path in self._of_run else path for path in paths))

    def demand(self, batch: str) -> Demand:
        """The Snakemake inside a cluster job has packed nothing, and reads it from the manifest."""
        if _name(batch) in self._by_name:
            return self._by_name[_name(batch)].demand
        return Demand(**json.loads(self.manifest(batch).read_bytes())["demand"])

    def manifest(self, batch: str) -> Path:
        return self.manifests / f"{_name(batch)}.json"

    def _must_be_made(self, run: Step) -> bool:
        return bool(self.audit.cause(run)) or not self.audit.exists(run.outputs[0]) or self.comforts.is_forced(run.rule)

    def _pack(self, runs: list[Step]) -> list[Batch]:
        packed: list[Batch] = []
        for run in runs:
            demand = self.demands.of(run.spec)
            if not packed or not self._has_room(packed[-1], run, demand):
                # A random name, so that no earlier invocation's batch passes for this one.
                path = Path(run.outputs[0]).with_name(f"batch-{os.urandom(6).hex()}.done")
                packed.append(Batch(str(path), [], Demand(0, 0)))
            batch = packed[-1]
            batch.runs.append(run)
            batch.demand = Demand(max(batch.demand.megabytes, demand.megabytes), batch.demand.seconds + demand.seconds)
        return packed

    def _has_room(self, batch: Batch, run: Step, demand: Demand) -> bool:
        return (
            run.inputs == batch.runs[0].inputs
            and len(batch.runs) < self.limits["most_runs"]
            and batch.demand.seconds + demand.seconds <= 60 * self.limits["most_minutes"]
        )

    def _write_manifest(self, batch: Batch) -> None:
        on_disk, orders = self.audit.places.on_disk, []
        for run in batch.runs:
            log = self.audit.steps.run_log(run.rule, *run.outputs[0].split("/")[-2:])
            ticket = self.ticket(run)._replace(marker=batch.path)  # So that a retry knows what is done.
            orders.append(Order(run.job, ticket, on_disk(log), [on_disk(run.outputs[0])], [on_disk(run.inputs[0])]))
        self.manifests.mkdir(parents=True, exist_ok=True)
        write_text(self.manifest(batch.path), as_json({"demand": batch.demand, "orders": orders}))

    def _clear_away(self, results: Path) -> None:
        """The files of our own batches, unless those outlive us, and what a killed run left long ago."""
        if not self.comforts.packs_batches or self.comforts.is_dry_run:
            return
        finished = {} if self.comforts.leaves_jobs_queued else self._by_name
        files = [*self.manifests.glob("*"), *results.glob("*/*/batch-*.done"), *results.glob("logs/*/*/batch-*")]
        for file in files:
            with suppress(OSError):
                if _name(file.name) in finished or file.stat().st_mtime < time.time() - LONGEST_QUEUE_S:
                    file.unlink()


def is_batch(path: str) -> bool:
    return path.endswith(".done")


def _name(path: str) -> str:
    """What a batch's output, log and manifest have in common."""
    return Path(path).name.partition(".")[0]
