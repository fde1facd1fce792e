"""One run of the workflow in a results folder: its lock, its warm processes, and what its jobs reported."""

import fcntl
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from fairolh.errors import FairOLHError
from fairolh.study.build.execution import message_file
from fairolh.study.build.launch import SERVE, warm_variable
from fairolh.study.config.sources import DOWNLOADS
from fairolh.study.project import LAUNCHER

MESSAGES = ".session"
NO_DATA_NEEDED = "To try the workflow without these files, run `make quick`, or `fairolh reproduce --quick`."


class Session:
    """The operating system holds the lock, so a killed run leaves none behind."""

    def __init__(self, folder: str | Path) -> None:
        self.folder, self.messages = Path(folder), Path(folder, MESSAGES)
        self.folder.mkdir(parents=True, exist_ok=True)
        self._held = ExitStack()
        lock_path = self.folder / ".lock"
        try:
            fcntl.flock(self._held.enter_context(lock_path.open("a")), fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise FairOLHError(f"Another run is building {folder}. Wait for it, or set another `name`.") from None
        except OSError:
            pass  # Some cluster file systems have no locks. Every write is atomic all the same.
        lock_path.touch()
        self.started = lock_path.stat().st_mtime  # By the file system's clock, as the logs are.
        shutil.rmtree(self.messages, ignore_errors=True)
        self.messages.mkdir(exist_ok=True)

    def keep_warm(self, job: str, modules: list[str]) -> None:
        """Starts the process from which such jobs are forked. They start by themselves whenever it is not there."""
        folder = self._held.enter_context(tempfile.TemporaryDirectory(prefix="fairolh-"))  # Only we can enter it.
        address = os.environ[warm_variable(job)] = f"{folder}/warm"
        command = [sys.executable, "-P", str(LAUNCHER), SERVE, address, *modules]
        self._held.enter_context(subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL))

    def is_explained(self, log: str) -> bool:
        """Whether the job or the batch with this log has left an error for `close` to show."""
        logs = [log, *(run_log for batch in _read_all([Path(log)]) for run_log in batch.get("failed", []))]
        return any("error" in message for message in _read_all(message_file(self.messages, each) for each in logs))

    def close(self) -> list[str]:
        """Returns what the user should read."""
        messages = list(_read_all(sorted(self.messages.glob("*.message"))))
        notices = sorted(f"Note: {notice}" for message in messages for notice in message.get("notices", []))
        failed = [message for message in messages if "error" in message]
        errors = sorted(f"Error: {message['error']}" for message in failed)
        errors += [NO_DATA_NEEDED for message in failed if message["job"] == "download"]
        shutil.rmtree(self.messages, ignore_errors=True)
        self._held.close()
        with suppress(OSError), (self.folder / "usage.jsonl").open("a") as stream:
            stream.write(json.dumps(self._usage()) + "\n")
        return list(dict.fromkeys(notices + errors))

    def _usage(self) -> dict[str, Any]:
        """Where this run's time and memory went. `cpu_s` covers only this machine."""
        paths = [*self.folder.glob("logs/**/*.json"), *Path(DOWNLOADS).glob("logs/*.json")]
        logs = _read_all(path for path in paths if path.stat().st_mtime >= self.started)
        jobs: dict[str, Counter[str]] = defaultdict(Counter)
        for log in (log for log in logs if "job" in log):
            totals = jobs[log["job"]]
            totals.update({"count": 1, "start_up_cpu_s": log["start_up_cpu_s"], "work_cpu_s": log["work_cpu_s"]})
            totals["peak_memory_mib"] = max(totals["peak_memory_mib"], log["peak_memory_mib"])
        times, wall = os.times(), time.time() - self.started
        return {"wall_s": wall, "cpu_s": sum(times[:4]), "snakemake_cpu_s": sum(times[:2]), "jobs": jobs}


def _read_all(paths: Iterable[Path]) -> Iterator[dict[str, Any]]:
    for path in paths:
        try:
            yield json.loads(path.read_bytes())
        except (OSError, ValueError):
            continue  # A job that was killed, or met a full disk, has no whole log.
