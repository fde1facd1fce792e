"""Judges each result by its stamp, whatever Snakemake remembers and whatever the files' dates say."""

import subprocess
import sys
import tempfile
from enum import Enum
from pathlib import Path

from fairolh.study.build.demand import file_demand
from fairolh.study.build.places import Places
from fairolh.study.build.records import as_json
from fairolh.study.build.stamps import Stamp, Stamps, digest
from fairolh.study.build.steps import Step, Steps
from fairolh.study.datasets.checksums import checksum_fault
from fairolh.study.project import LAUNCHER
from fairolh.study.store import file_checksum

LARGEST_PREVIEW_MB = 4000
"""By `file_demand`: about 120 MB of text, which is as much as a submit host should be asked to parse."""

State = Enum("State", ["CURRENT", "STALE", "ABSENT"])


class Audit:
    """With `in_storage` the results are not at hand, so only their stamps are judged."""

    def __init__(self, steps: Steps, places: Places, in_storage: bool = False) -> None:
        self.steps, self.places, self.in_storage = steps, places, in_storage
        self._store = Stamps(places.root)
        self._stamps: dict[str, Stamp | None] = {}
        self._states: dict[str, State] = {}
        self._contents: dict[str, str | None] = {}

    def state(self, output: str) -> State:
        """Of the job that makes this file. It says nothing of whether the job's inputs are about to be made again."""
        step = self.steps[output]
        if step.outputs[0] not in self._states:
            self._states[step.outputs[0]] = self._judge(step)
        return self._states[step.outputs[0]]

    def _judge(self, step: Step) -> State:
        if self.in_storage:
            agrees = step.job == "download" or all(self._agrees(step, path) for path in step.outputs)
            return State.ABSENT if agrees else State.STALE
        present = [path for path in step.outputs if Path(self.places.on_disk(path)).is_file()]
        if not present:
            return State.ABSENT
        if step.job == "download":
            fault = checksum_fault(self.places.on_disk(present[0]), self.steps.plan.downloads[present[0]].sha256)
            return State.STALE if fault else State.CURRENT
        for path in present:
            stamp = self._stamp(path)
            if not stamp or not self._agrees(step, path) or stamp.sha256 != file_checksum(self.places.on_disk(path)):
                return State.STALE
        return State.CURRENT

    def _agrees(self, step: Step, path: str) -> bool:
        stamp = self._stamp(path)
        if not stamp or stamp.key != self.steps.key(path):
            return False
        checksums = [self._checksum(source) for source in step.inputs]
        # A run sees only its dataset's values. An input that is gone cannot disagree.
        if step.job != "run" and all(checksums) and stamp.inputs != digest(checksums):
            return False
        return step.job == "prepare" or all(self._content(name) == known for name, known in stamp.datasets.items())

    def _checksum(self, path: str) -> str | None:
        if path in self.steps.plan.downloads:
            file = Path(self.places.on_disk(path))
            # A pinned file is in the key already, and may come packed or not.
            return file_checksum(file) if file.is_file() and not self.steps.plan.downloads[path].sha256 else None
        stamp = self._stamp(path)
        return stamp.sha256 if stamp else None

    def _content(self, dataset: str) -> str | None:
        """The digest of the values that the dataset has, or is about to get. None if that cannot be known yet."""
        if dataset not in self._contents:
            path = self.steps.plan.dataset_file(dataset)
            step = self.steps[path]
            stamp = self._stamp(path) if self._agrees(step, path) else self._preview(dataset, step)
            self._contents[dataset] = stamp.datasets[dataset] if stamp else None
        return self._contents[dataset]

    def _preview(self, dataset: str, step: Step) -> Stamp | None:
        """Prepares the dataset in a scratch folder, since Snakemake must know before it starts which runs to make."""
        plan = self.steps.plan
        sources = [self.places.on_disk(path) if step.inputs else path for path in plan.dataset_sources(dataset)]
        large = file_demand(sources, plan.datasets[dataset].get("users", 0)).megabytes > LARGEST_PREVIEW_MB
        if large or not all(Path(path).is_file() for path in sources):
            return None
        with tempfile.TemporaryDirectory() as root:
            output, ticket = f"{root}/{dataset}.dataset", as_json(self.steps.ticket(step, root))
            command = [sys.executable, "-P", str(LAUNCHER), "preview", ticket, f"{root}/log", output, "--"]
            # If it fails, the dataset's own job will say why.
            subprocess.run([*command, *(sources if step.inputs else [])], capture_output=True)
            return Stamps(root).read(output)

    def _stamp(self, path: str) -> Stamp | None:
        if path not in self._stamps:
            self._stamps[path] = self._store.read(self.places.on_disk(path))
        return self._stamps[path]
