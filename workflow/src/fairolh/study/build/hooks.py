"""What happens before the first job and after the last. Snakemake calls neither hook in a dry run or a module."""

import atexit
import compileall
import os
import sys
from typing import Any

from fairolh.study.build.audit import Audit
from fairolh.study.build.comforts import Comforts, QuietTerminal
from fairolh.study.build.session import Session
from fairolh.study.project import PACKAGE

FEWEST_JOBS_TO_FORK = 100
FOR_RUNS = ["fairolh.study.build.jobs.run"]
FOR_TABLES = [
    "fairolh.study.build.jobs.tabulate",
    "matplotlib.figure",
    "matplotlib.style",
    "matplotlib.backends.backend_agg",
    "matplotlib.backends.backend_pdf",
    "fontTools.subset",
]


class Hooks:
    def __init__(self, audit: Audit, comforts: Comforts, logger: Any) -> None:
        self.audit, self.comforts, self.logger = audit, comforts, logger
        self._session: Session | None = None
        if comforts.is_inside_a_job:
            return
        atexit.register(self._say_what_is_stale)  # In case there is no `start`.
        if os.access(PACKAGE, os.W_OK):
            compileall.compile_dir(PACKAGE, quiet=2)  # Or, under PYTHONDONTWRITEBYTECODE, every job would compile it.

    def start(self) -> None:
        self._session = Session(self.audit.stamps.home)
        self._say_what_is_stale()
        self._terminal = QuietTerminal(self._session.is_explained)
        self.comforts.filter_terminal(self.logger, self._terminal)
        self.comforts.stop_rate_limiter()
        # Only on Linux is it safe to fork once NumPy is loaded.
        can_fork = sys.platform == "linux" and self.comforts.runs_locally and not self.comforts.deploys_software
        if can_fork and self.comforts.job_count() >= FEWEST_JOBS_TO_FORK:
            kinds = [kind.__module__ for kind in self.audit.steps.plan.run_kinds.values()]
            self._session.keep_warm("run", [*FOR_RUNS, *(name for name in kinds if name.startswith("fairolh."))])
            # Apart, since a larger process is slower to fork.
            self._session.keep_warm("tabulate", FOR_TABLES)

    def end(self) -> None:
        if self._session:
            self._terminal.close()
            for message in self._session.close():
                self.logger.warning(message)

    def _say_what_is_stale(self) -> None:
        atexit.unregister(self._say_what_is_stale)
        if self.audit.stale:
            print(f"Note: {self.audit.summary()}", file=sys.stderr)
