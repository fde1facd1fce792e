"""Every use of a part of Snakemake that it does not promise to keep. No method of its is replaced.

If a part moves, the workflow still builds the right bytes or stops. It may then need --cores, submit runs one by one,
or be noisier. A module only reads how it was started, and changes nothing.
"""

import json
import logging
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from operator import attrgetter
from pathlib import Path
from typing import Any

from fairolh.study.build.execution import EXPLAINED
from fairolh.study.project import LAUNCHER

MOVED = (AttributeError, KeyError, TypeError)
ENCODED_KEY = "fairolh_encoded"
PER_JOB_EVENTS = {"job_info", "group_info", "job_started", "job_finished", "shellcmd"}
PER_JOB_TEXTS = ("Select jobs to execute", "Job rate limit reached")


class Comforts:
    def __init__(self, workflow: Any) -> None:
        self._workflow, read = workflow, self._read
        self.is_inside_a_job = not read("is_main_process", True)
        self.groups_jobs = "in_turn" in read("resource_settings.overwrite_resource_scopes", {})
        """Only under a profile for clusters, in which the run times of a group add up."""
        self.uses_storage = read("storage_settings.default_storage_provider", None) is not None
        deployments = {str(method).lower() for method in read("deployment_settings.deployment_method", ())}
        self.deploys_software = bool(deployments & {"conda", "apptainer"})
        self.starting_folder = str(read("workdir_init", ""))

    # Snakemake learns the rest only after it has read the Snakefile.

    @property
    def is_dry_run(self) -> bool:
        return bool(self._read("dryrun", False))

    @property
    def runs_locally(self) -> bool:
        return self._read("local_exec", True) and not self._read("remote_exec", False)

    @property
    def submits_jobs(self) -> bool:
        """Or shows, in a dry run, what it would submit."""
        is_for_cluster = not self._read("local_exec", True) or (self.is_dry_run and self.groups_jobs)
        return is_for_cluster and not self.is_inside_a_job

    @property
    def packs_batches(self) -> bool:
        """A storage plugin must see each file, and --batch the same inputs at every invocation."""
        return self.submits_jobs and not self.uses_storage and self._read("dag_settings.batch", None) is None

    @property
    def leaves_jobs_queued(self) -> bool:
        return bool(self._read("remote_execution_settings.immediate_submit", True))

    @property
    def judges_by_dates_alone(self) -> bool:
        return [str(trigger).lower() for trigger in self._read("dag_settings.rerun_triggers", ())] == ["mtime"]

    @cached_property
    def has_incomplete_jobs(self) -> bool:
        """Those of a killed run, which Snakemake repeats whatever their files say."""
        return any(Path(".snakemake/incomplete").glob("*"))

    @property
    def latency_s(self) -> float:
        return float(self._read("execution_settings.latency_wait", 5))

    def is_forced(self, rule: str) -> bool:
        """A parent workflow may have put something in front of the rule's name."""
        forced = self._read("dag_settings.forcerun", None) or ()
        return self._read("dag_settings.forceall", False) or any(str(name).endswith(rule) for name in forced)

    def is_file_forced(self, path: str) -> bool:
        forced = list(self._read("dag_settings.forcerun", None) or ())
        if self._read("dag_settings.forcetargets", False):
            forced += self._read("dag_settings.targets", ())
        return any(os.path.relpath(name) == os.path.relpath(path) for name in forced)

    def job_count(self) -> int:
        return len(self._read("dag", ()))

    def command_line_config(self) -> tuple[list[str], dict[str, Any]] | None:
        """The files of --configfile and the values of --config, apart."""
        with suppress(*MOVED):
            settings = self._workflow.config_settings
            overrides = dict(settings.config)
            if ENCODED_KEY in overrides:
                overrides = json.loads(bytes.fromhex(overrides[ENCODED_KEY][1:]))
            # On its way to a cluster job, --config passes shells unquoted. The x keeps it from being read as a number.
            settings.config_args = [f"{ENCODED_KEY}=x{json.dumps(overrides).encode().hex()}"] if overrides else []
            return list(settings.configfiles), overrides
        return None

    def set_default_resources(self) -> None:
        """All cores, which the default profile would force on the user's own. And the limit that makes a group's
        members take turns, which --resources replaces and the Snakemake inside a job is not handed."""
        with suppress(*MOVED):
            if self._workflow.resource_settings.cores is None:
                cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
                self._workflow.register_resource("_cores", cores)
                self._workflow.resource_settings.cores = cores
            if self.groups_jobs or self._workflow.remote_exec:
                self._workflow.register_resource("in_turn", 1)

    def stop_rate_limiter(self) -> None:
        """The default limit, which no flag turns off, adds a wake-up a second for every finished job.

        Over 2,000 jobs that burns minutes of CPU time, also beside the timing jobs.
        """
        with suppress(*MOVED):
            limit = self._workflow.scheduling_settings.max_jobs_per_timespan
            if self.runs_locally and limit and (limit.max_jobs, limit.timespan) == (100, 1):
                self._workflow.scheduler.job_rate_limiter = None

    def filter_terminal(self, logger: Any, keep: logging.Filter) -> None:
        """Unless more output was asked for. Snakemake's log file still gets everything."""
        if not (self._read("output_settings.verbose", True) or self._read("output_settings.printshellcmds", True)):
            for handler in getattr(logger, "handlers", []):
                if isinstance(handler, logging.StreamHandler) and not isinstance(handler, logging.FileHandler):
                    handler.addFilter(keep)

    def _read(self, name: str, default: Any) -> Any:
        with suppress(*MOVED):
            return attrgetter(name)(self._workflow)
        return default


class QuietTerminal(logging.Filter):
    """One progress line in place of a block of text per job, and no account of a failure that the job explains."""

    def __init__(self, is_explained: Callable[[str], bool]) -> None:
        super().__init__()
        self.is_explained = is_explained
        self._in_explained_groups: set[str] = set()
        self._bar: Any = None
        self._percent = -1

    def filter(self, record: logging.LogRecord) -> bool:
        event, text = str(getattr(getattr(record, "event", None), "value", "")), str(record.msg)
        done, total = getattr(record, "done", 0), getattr(record, "total", 0)
        if event == "progress" and total:
            return self._show_progress(done, total)
        if event == "group_error":
            logs = [str(log) for job in getattr(record, "job_error_info", []) for log in job.get("log", [])]
            if not any(map(self.is_explained, logs)):
                return True
            self._in_explained_groups.update(logs)
            return False
        if event == "job_error":
            logs = list(map(str, getattr(record, "log", [])))
            return not any(log in self._in_explained_groups or self.is_explained(log) for log in logs)
        if LAUNCHER.name in text and f"non-zero exit status {EXPLAINED}." in text:
            return False
        return event not in PER_JOB_EVENTS and not text.startswith(PER_JOB_TEXTS)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()

    def _show_progress(self, done: int, total: int) -> bool:
        if self._bar is None and sys.stderr.isatty():
            with suppress(ImportError):  # Under conda, only the jobs' environment need have it.
                from tqdm import tqdm

                self._bar = tqdm(total=total, unit="job", smoothing=0.02)
        if self._bar is not None:
            self._bar.update(done - self._bar.n)
            return False
        previous, self._percent = self._percent, 100 * done // total
        return self._percent // 2 > previous // 2
