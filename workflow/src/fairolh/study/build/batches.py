"""Packs the runs that a cluster must make into batches, each one submission and one process.

A batch stands in a table's inputs in place of its runs, as an empty file that it writes when it is done.
"""

import json
import os
from collections.abc import Iterable
from pathlib import Path

from fairolh.atomic import write_text
from fairolh.study.build.demand import Demand
from fairolh.study.build.records import as_json
from fairolh.study.build.ticket import SESSION_FOLDER, Order

BATCH_NAME = r"batch-[0-9a-f]+-\d+\.done"


class Batches:
    """Those of one session.

    Args:
        most_runs, most_minutes: A batch ends at either. The minutes are those asked for, not those used.
    """

    def __init__(self, root: str, most_runs: int, most_minutes: int) -> None:
        self.root, self.most_runs, self.most_seconds = root, most_runs, 60 * most_minutes
        self.members: dict[str, list[str]] = {}
        self._demands: dict[str, Demand] = {}
        self._batch_of: dict[str, str] = {}
        self._token = os.urandom(4).hex()  # So that no earlier session's batch passes for one of these.

    def pack(self, runs: Iterable[tuple[str, Demand]]) -> list[str]:
        """The batches that make these runs. A new one holds no other run, so that a target builds only its own."""
        open_batches: dict[str, str] = {}
        needed = []
        for run, demand in runs:
            if run not in self._batch_of:
                folder = run.rpartition("/")[0]  # One kind of run and one dataset.
                if folder not in open_batches or not self._has_room(open_batches[folder], demand):
                    open_batches[folder] = f"{folder}/batch-{self._token}-{len(self.members)}.done"
                self._add(open_batches[folder], run, demand)
            needed.append(self._batch_of[run])
        return list(dict.fromkeys(needed))

    def demand(self, batch: str) -> Demand:
        """The Snakemake inside a cluster job has packed nothing, and reads it from the manifest."""
        if batch in self._demands:
            return self._demands[batch]
        return Demand(**json.loads(self.manifest(batch).read_bytes())["demand"])

    def manifest(self, batch: str) -> Path:
        return Path(self.root, SESSION_FOLDER, Path(batch).name).with_suffix(".json")

    def write_manifest(self, batch: str, orders: list[Order]) -> None:
        write_text(self.manifest(batch), as_json({"demand": self._demands[batch], "orders": orders}))

    def _has_room(self, batch: str, demand: Demand) -> bool:
        seconds = self._demands[batch].seconds + demand.seconds
        return len(self.members[batch]) < self.most_runs and seconds <= self.most_seconds

    def _add(self, batch: str, run: str, demand: Demand) -> None:
        so_far = self._demands.get(batch, Demand(0, 0))
        self._demands[batch] = Demand(max(so_far.megabytes, demand.megabytes), so_far.seconds + demand.seconds)
        self.members.setdefault(batch, []).append(run)
        self._batch_of[run] = batch


def is_batch(path: str) -> bool:
    return path.endswith(".done")
