"""Judges each result by its stamp, whatever Snakemake remembers and whatever the files' dates say."""

import subprocess
import sys
import tempfile
from collections import Counter
from enum import Enum
from functools import cache
from pathlib import Path

from fairolh.study.build.demand import file_demand
from fairolh.study.build.places import Places
from fairolh.study.build.records import as_json
from fairolh.study.build.stamps import Stamp, Stamps, Values, digest
from fairolh.study.build.steps import Step, Steps
from fairolh.study.datasets.checksums import checksum_fault
from fairolh.study.project import LAUNCHER
from fairolh.study.store import file_checksum

LARGEST_PREVIEW_MB = 4000
"""By `file_demand`: about 120 MB of text, which is as much as a submit host should be asked to parse."""


class Cause(Enum):
    """Why a step must run before its outputs can be used."""

    NEW = "it is new"
    NO_STAMP = "it has no stamp"
    OLD_STAMP = "its stamp is from an older release or damaged"
    CODE = "the code changed"
    SETTINGS = "the settings changed"
    DATA = "the data changed"
    DAMAGED = "a file is damaged"


class Audit:
    """Each file is looked at once, so a verdict stands for the whole invocation."""

    def __init__(self, steps: Steps, places: Places, stamps: Stamps) -> None:
        self.steps, self.places, self.stamps = steps, places, stamps
        self.stale: Counter[Cause] = Counter()
        """How many of the results that were on disk when they were judged must be made again."""
        self._causes: dict[str, Cause | None] = {}
        self.stamp, self.values = cache(self._read_stamp), cache(self._values)

    def cause(self, step: Step) -> Cause | None:
        """None if the step is current. Its files may be absent all the same: Snakemake makes those that are needed."""
        path = step.outputs[0]
        if path not in self._causes:
            cause = self._causes[path] = self._judge_download(step) if step.job == "download" else self._judge(step)
            if cause and self.exists(path):
                self.stale[cause] += 1
        return self._causes[path]

    def summary(self) -> str:
        """How many of the results that were asked for are stale, and why."""
        parts = [f"{count:,} because {cause.value}" for cause, count in self.stale.most_common()]
        summary = f"Stale results: {'; '.join(parts)}."
        if self.stale[Cause.NO_STAMP]:
            summary += f" If you copied them, copy the hidden folder {self.stamps.home}/.stamps too."
        return summary

    def exists(self, path: str) -> bool:
        return Path(self.places.on_disk(path)).exists()

    def _judge_download(self, step: Step) -> Cause | None:
        (path,) = step.outputs
        is_damaged = self.exists(path) and checksum_fault(self.places.on_disk(path), step.spec.sha256)
        return Cause.DAMAGED if is_damaged else None

    def _judge(self, step: Step) -> Cause | None:
        planned = self.steps.key(step)
        for path in step.outputs:
            stamp = self.stamp(path)
            if not stamp and self.stamps.path(self.places.on_disk(path)).is_file():
                return Cause.OLD_STAMP
            if not stamp:
                return Cause.NO_STAMP if any(map(self.exists, step.outputs)) else Cause.NEW
            if stamp.key.code != planned.code:
                return Cause.CODE
            if stamp.key.settings != planned.settings:
                return Cause.SETTINGS
            if cause := self._judge_data(step, stamp.key.data):
                return cause
            if self.exists(path) and file_checksum(self.places.on_disk(path)) != stamp.sha256:
                return Cause.DAMAGED
        return None

    def _judge_data(self, step: Step, stamped: str) -> Cause | None:
        if step.job == "run":
            values = self.values(step.spec.dataset)
            return None if values and values.digest == stamped else Cause.DATA
        if step.job == "prepare":
            return None if self._sources_agree(step, stamped) else Cause.DATA
        for path in step.inputs:
            if cause := self.cause(self.steps[path]):
                return Cause.NO_STAMP if cause is Cause.NEW else cause
        checksums = [stamp.sha256 for stamp in map(self.stamp, step.inputs) if stamp]
        return None if digest(checksums) == stamped else Cause.DATA

    def _sources_agree(self, step: Step, stamped: str) -> bool:
        if step.spec.is_pinned:
            return True
        if not all(map(self.exists, step.inputs)):
            # A download that was cleared away cannot disagree. A user's file may be about to be made anew.
            return "path" not in step.spec.settings
        return digest([file_checksum(self.places.on_disk(path)) for path in step.inputs]) == stamped

    def _values(self, dataset: str) -> Values | None:
        """Those that the dataset has, or is about to get. None if that cannot be known yet."""
        step = self.steps[self.steps.plan.dataset_file(dataset)]
        stamp = self._preview(step) if self.cause(step) else self.stamp(step.outputs[0])
        return stamp.values if stamp else None

    def _preview(self, step: Step) -> Stamp | None:
        """Prepares the dataset in a scratch folder, since Snakemake must know before it starts which runs to make."""
        sources = list(map(self.places.on_disk, step.inputs))
        is_large = file_demand(sources, step.spec.settings.get("users", 0)).megabytes > LARGEST_PREVIEW_MB
        if is_large or not all(map(self.exists, step.inputs)):
            return None
        with tempfile.TemporaryDirectory() as folder:
            stamps, output = Stamps(folder, folder), f"{folder}/preview.dataset"
            arguments = [step.job, as_json(self.steps.ticket(step, stamps)), f"{folder}/log", output]
            # If it fails, the dataset's own job will say why.
            subprocess.run([sys.executable, "-P", LAUNCHER, *arguments, "--", *sources], capture_output=True)
            return stamps.read(output)

    def _read_stamp(self, path: str) -> Stamp | None:
        return self.stamps.read(self.places.on_disk(path))
