"""Tells Snakemake the audit's verdicts in the terms that it judges by: inputs and their dates.

A stale step gets one more input, a marker that is newer than any result. A current step's outputs are kept no older
than its inputs. So its inputs can stay ordinary ones, and a forced or upstream rerun spreads.
"""

import os
import stat
import time
from contextlib import suppress
from pathlib import Path

from fairolh.atomic import write_text
from fairolh.study.build.audit import Audit, Cause
from fairolh.study.build.steps import Step

SECOND_NS = 10**9
SCRATCH = ".snakemake/fairolh"


class Reruns:
    def __init__(self, audit: Audit) -> None:
        self.audit, self.steps, self.places = audit, audit.steps, audit.places
        folder = f"{SCRATCH}/{self.steps.plan.config['name']}/stale-because"
        self.markers = {cause: f"{folder}/{cause.value.replace(' ', '-')}" for cause in Cause}
        self._dates: dict[str, int] = {}
        self._are_markers_new = False

    def renew_markers(self) -> None:
        """Once, and with new bytes, since Snakemake takes an input for unchanged if its checksum is."""
        if self._are_markers_new:
            return
        self._are_markers_new = True
        for marker in self.markers.values():
            Path(marker).parent.mkdir(parents=True, exist_ok=True)
            write_text(marker, f"{time.time_ns()}\n", durable=False)

    def mark_stale(self, step: Step, cause: Cause) -> str:
        """Returns its marker. A copy from a machine whose clock is ahead must not seem newer than that."""
        marker = self.markers[cause]
        before_marker = Path(marker).stat().st_mtime_ns - 2 * SECOND_NS
        for path in map(self.places.on_disk, step.outputs):
            if _date(path) > before_marker:
                _set_date(path, before_marker)
        return marker

    def keep_current(self, step: Step) -> int:
        """Dates its outputs between its inputs and now, as they would be without a touch or a copy since.

        Returns the newest of those dates.
        """
        if step.outputs[0] not in self._dates:
            earliest = max(map(self._input_date, step.inputs), default=0)
            dates = [earliest]
            for path in map(self.places.on_disk, step.outputs):
                date = _date(path)
                if date and (date < earliest or is_in_the_future(path)):
                    _set_date(path, earliest or time.time_ns() - 2 * SECOND_NS)
                dates.append(_date(path))
            self._dates[step.outputs[0]] = max(dates)
        return self._dates[step.outputs[0]]

    def _input_date(self, path: str) -> int:
        if path in self.steps.plan.own_files:
            return 0 if is_in_the_future(path) else _date(path)
        step = self.steps[path]
        if not self.audit.cause(step):
            return self.keep_current(step)
        # A dataset that is about to get the same values again.
        return max(map(self._input_date, step.inputs), default=0)


def is_in_the_future(path: str) -> bool:
    return _date(path) > time.time_ns() + SECOND_NS


def _date(path: str) -> int:
    """0 if there is no such file. Snakemake looks at a link and at its target, and into a folder that it made."""
    try:
        status = Path(path).stat()
        inside = _date(f"{path}/.snakemake_timestamp") if stat.S_ISDIR(status.st_mode) else 0
        return max(os.lstat(path).st_mtime_ns, status.st_mtime_ns, inside)
    except OSError:
        return 0


def _set_date(path: str, date: int) -> None:
    with suppress(OSError):  # In a folder that is not ours to change, no job could run either.
        os.utime(path, ns=(date, date))
        os.utime(path, ns=(date, date), follow_symlinks=False)
