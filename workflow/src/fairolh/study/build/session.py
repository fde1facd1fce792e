"""One run of the workflow in a results folder: its lock, and what its jobs reported."""

import fcntl
import json
import os
import shutil
import time
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from fairolh.errors import FairOLHError
from fairolh.study.build.execution import message_file
from fairolh.study.build.stamps import Stamps
from fairolh.study.build.ticket import SESSION_FOLDER
from fairolh.study.config.sources import DOWNLOADS

NO_DATA_NEEDED = "To try the workflow without these files, run `make quick`, or `fairolh reproduce --quick`."


class Session:
    """The operating system holds the lock, so a killed run leaves none behind."""

    def __init__(self, folder: str | Path, downloads: str = DOWNLOADS) -> None:
        self.folder, self.downloads = Path(folder), Path(downloads)
        self.folder.mkdir(parents=True, exist_ok=True)
        lock_path = self.folder / ".lock"
        self._lock = lock_path.open("a")
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise FairOLHError(f"Another run is building {folder}. Wait for it, or set another `name`.") from None
        except OSError:
            pass  # Some cluster file systems have no locks. Every write is atomic all the same.
        lock_path.touch()
        self.started = lock_path.stat().st_mtime  # By the file system's clock, as the logs are.
        self._clear()
        (self.folder / SESSION_FOLDER).mkdir(exist_ok=True)

    def is_explained(self, log: str) -> bool:
        """Whether the job with this log has left an error for `close` to show."""
        return any("error" in message for message in _read_all([message_file(str(self.folder), log)]))

    def close(self) -> list[str]:
        """Sets damaged files aside, so that the next run remakes them. Returns what the user should read."""
        messages = list(_read_all(sorted(self.folder.glob(f"{SESSION_FOLDER}/*.message"))))
        notices = sorted(f"Note: {notice}" for message in messages for notice in message.get("notices", []))
        failed = [message for message in messages if "error" in message]
        errors = sorted(f"Error: {message['error']}" for message in failed)
        errors += [NO_DATA_NEEDED for message in failed if message["job"] == "download"]
        for path in (path for message in failed for path in message.get("damaged", [])):
            Stamps(str(self.folder)).path(path).unlink(missing_ok=True)
            with suppress(OSError):
                Path(path).replace(f"{path}.damaged")
        paths = [*self.folder.glob("logs/**/*.json"), *self.downloads.glob("logs/*.json")]
        logs = list(_read_all(path for path in paths if path.stat().st_mtime >= self.started))
        self._clear(keep_manifests=True)
        with suppress(OSError), (self.folder / "usage.jsonl").open("a") as stream:
            stream.write(json.dumps(self._usage(logs)) + "\n")
        self._lock.close()
        return list(dict.fromkeys(notices + errors))

    def _usage(self, logs: list[dict[str, Any]]) -> dict[str, Any]:
        """Where this run's time and memory went. `cpu_s` covers only this machine."""
        jobs: dict[str, Counter[str]] = defaultdict(Counter)
        for log in logs:
            totals = jobs[log["job"]]
            totals.update({"count": 1, "start_up_cpu_s": log["start_up_cpu_s"], "work_cpu_s": log["work_cpu_s"]})
            totals["peak_memory_mib"] = max(totals["peak_memory_mib"], log["peak_memory_mib"])
        times = os.times()
        return {
            "wall_s": time.time() - self.started,
            "cpu_s": sum(times[:4]),
            "snakemake_cpu_s": sum(times[:2]),
            "jobs": jobs,
        }

    def _clear(self, keep_manifests: bool = False) -> None:
        """Under --immediate-submit, batches read their manifests after the session has ended."""
        if not keep_manifests or not any(self.folder.glob(f"{SESSION_FOLDER}/*.json")):
            shutil.rmtree(self.folder / SESSION_FOLDER, ignore_errors=True)
        for finished_batch in self.folder.glob("*/*/batch-*.done"):
            finished_batch.unlink()


def _read_all(paths: Iterable[Path]) -> Iterator[dict[str, Any]]:
    for path in paths:
        try:
            yield json.loads(path.read_bytes())
        except (OSError, ValueError):
            continue  # A job that was killed, or met a full disk, has no whole log.
