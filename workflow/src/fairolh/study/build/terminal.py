"""Keeps the terminal to what a user needs: progress, and each error once."""

import logging
import sys
from collections.abc import Callable
from typing import Any

from fairolh.study.build.execution import EXPLAINED
from fairolh.study.project import LAUNCHER

PER_JOB_EVENTS = {"job_info", "group_info", "job_started", "job_finished", "shellcmd"}
PER_JOB_TEXTS = ("Select jobs to execute", "Job rate limit reached")


def _event(record: logging.LogRecord) -> str:
    return str(getattr(getattr(record, "event", None), "value", ""))


class ProgressFilter(logging.Filter):
    """One progress line in place of a block of text per job."""

    bar: Any = None
    percent = -1

    def filter(self, record: logging.LogRecord) -> bool:
        done, total = getattr(record, "done", 0), getattr(record, "total", 0)
        if _event(record) != "progress" or not total:
            return _event(record) not in PER_JOB_EVENTS and not str(record.msg).startswith(PER_JOB_TEXTS)
        if self.bar is None and sys.stderr.isatty():
            self.bar = _progress_bar(total)
        if self.bar is not None:
            self.bar.update(done - self.bar.n)
            return False
        previous, self.percent = self.percent, 100 * done // total
        return self.percent // 2 > previous // 2

    def close(self) -> None:
        if self.bar is not None:
            self.bar.close()


class ExplainedFilter(logging.Filter):
    """Drops Snakemake's account of a failure that the job has explained. The session shows that as it ends."""

    def __init__(self, is_explained: Callable[[str], bool]) -> None:
        super().__init__()
        self.is_explained = is_explained
        self._in_explained_groups: set[str] = set()

    def filter(self, record: logging.LogRecord) -> bool:
        if _event(record) == "group_error":
            logs = [str(log) for job in getattr(record, "job_error_info", []) for log in job.get("log", [])]
            explained = any(map(self.is_explained, logs))
            self._in_explained_groups.update(logs if explained else [])
            return not explained
        if _event(record) == "job_error":
            logs = list(map(str, getattr(record, "log", [])))
            return not any(log in self._in_explained_groups or self.is_explained(log) for log in logs)
        text = str(record.msg)
        return not (LAUNCHER.name in text and f"non-zero exit status {EXPLAINED}." in text)


def _progress_bar(total: int) -> Any:
    try:
        from tqdm import tqdm
    except ImportError:  # Under conda, only the jobs' environment need have it.
        return None
    return tqdm(total=total, unit="job", smoothing=0.02)
