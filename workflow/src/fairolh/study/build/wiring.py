"""What the rules ask of a plan: each job's arguments, inputs and resources, and the session around them."""

import compileall
import os
import sys
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from fairolh.kernel.backend import backend_name
from fairolh.machine import collect_garbage_rarely
from fairolh.study.build.audit import Audit, State
from fairolh.study.build.batches import Batches, is_batch
from fairolh.study.build.demand import Demand, RunDemands, file_demand
from fairolh.study.build.execution import BATCH
from fairolh.study.build.internals import Internals
from fairolh.study.build.places import Places
from fairolh.study.build.plan import Plan
from fairolh.study.build.records import as_json
from fairolh.study.build.session import Session
from fairolh.study.build.steps import Steps
from fairolh.study.build.terminal import ExplainedFilter, ProgressFilter
from fairolh.study.build.ticket import Code, Order, Ticket
from fairolh.study.build.warmth import FEWEST_JOBS, WarmProcess
from fairolh.study.config.merge import Config, load_config, load_module_config
from fairolh.study.project import LAUNCHER, PACKAGE
from fairolh.study.runs.run import RunKind


class Wiring:
    """Made once, as the Snakefile is read.

    Args:
        config: Snakemake's own, which is used only where it is all there is: in a module.
        or_exit: Runs an action, and turns an error that is meant for the user into a plain exit.
    """

    def __init__(self, internals: Internals, config: Config, logger: Any, or_exit: Callable[..., Any]) -> None:
        self.internals, self.logger, self.or_exit = internals, logger, or_exit
        self.is_module = internals.is_module()
        self._announce_backend()
        self.plan = plan = Plan(self._load_config(config))
        self.places = Places(plan.folder, internals.prefixed)
        self.steps = Steps(plan, self._mirrors())
        self.audit = Audit(self.steps, self.places, internals.uses_storage())
        self.batches = Batches(self.places.root, **plan.config["batch"])
        self._run_demands = RunDemands(plan, self.places)
        self._audited = False
        self._session: Session | None = None
        self._warm: WarmProcess | None = None
        self._progress = ProgressFilter()
        internals.take_turns_inside_a_job()
        if internals.is_main_process():
            plan.check()
            internals.before_planning(self._before_planning)
        if not self.is_module:
            internals.default_to_all_cores()
            collect_garbage_rarely()

    # For the rules.

    def arguments(self, wildcards: Any, input: Sequence[str], output: Sequence[str]) -> list[str]:
        """The command, up to the job's files."""
        path = self.places.planned(output[0]) if output else ""
        if is_batch(path):
            label, manifest = self._kind(path).name, str(self.batches.manifest(path))
            ticket = Ticket(label, BATCH, manifest, self.places.root, "", None, {}, Code([], [], "", 0))
        else:
            ticket = self.steps.ticket(self.steps[path] if path else self.steps.verification(), self.places.root)
        python = "python" if self.internals.deploys_software() else sys.executable
        return [python, "-S", "-P", str(LAUNCHER), ticket.label, as_json(ticket)]

    def files(self, wildcards: Any, input: Sequence[str], output: Sequence[str]) -> list[str]:
        """The job's inputs, with runs in place of the batches that made them."""
        if any(map(is_batch, input)):
            return [self.places.on_disk(path) for path in self.steps[self.places.planned(output[0])].inputs]
        return list(input)

    def lineage(self, wildcards: Any, **job: Any) -> str:
        """For Snakemake's own record. `output` is not named, since it would then leave this param out of that."""
        return self.steps.lineage(self.places.planned(job["output"][0])) if job.get("output") else ""

    def run_lineage(self, wildcards: Any) -> str:
        """Without `**job`, for which Snakemake would work out the resources of thousands of finished runs."""
        path = self._run_file(wildcards)
        return "" if is_batch(path) else self.steps.lineage(path)

    def runs_for(self, experiment: str) -> Callable[[Any], list[str]]:
        """An experiment's run files. On a cluster, batches stand for those that are yet to be made."""

        def runs(wildcards: Any) -> list[str]:
            files = self.plan.run_files(experiment)
            if not self._audited or not self.internals.can_batch() or self.internals.uses_storage():
                return files
            wanted = {path: self._run_demand(path) for path in files if self._must_run(path) or self._is_absent(path)}
            return [path for path in files if path not in wanted] + self.batches.pack(wanted.items())

        return runs

    def demand(self, wildcards: Any, input: Sequence[str]) -> Demand:
        named = dict(wildcards.items())
        if "run" in named:
            path = self._run_file(wildcards)
            return self.batches.demand(path) if is_batch(path) else self._run_demand(path)
        if "dataset" in named:
            settings = self.plan.datasets[named["dataset"]]
            return file_demand([settings["path"]] if "path" in settings else input, settings.get("users", 0))
        return file_demand(input)

    def group(self, name: str) -> Callable[[Any], str | None]:
        """A batch is long enough to go alone."""
        return lambda wildcards: (
            name if self.internals.packs_jobs() and not is_batch(wildcards.get("run", "")) else None
        )

    # The session.

    def start_session(self) -> None:
        session = self._session = self.or_exit(lambda: Session(self.places.root, self.places.downloads))
        for batch, runs in self.batches.members.items():
            self.batches.write_manifest(batch, [self._order(run) for run in runs])
        if not self.internals.is_verbose():
            self.internals.filter_terminal(self.logger, ExplainedFilter(session.is_explained))
            if not self.is_module:
                self.internals.filter_terminal(self.logger, self._progress)
        if os.access(PACKAGE, os.W_OK):
            compileall.compile_dir(PACKAGE, quiet=2)  # Or, under PYTHONDONTWRITEBYTECODE, every job would compile it.
        self.internals.stop_rate_limiter()
        # Only on Linux is it safe to fork once NumPy is loaded.
        can_fork = sys.platform == "linux" and self.internals.runs_locally() and not self.internals.deploys_software()
        if can_fork and self.internals.job_count() >= FEWEST_JOBS:
            kinds = [kind.__module__ for kind in self.plan.run_kinds.values()]
            self._warm = WarmProcess([name for name in kinds if name.startswith("fairolh.")])

    def end_session(self) -> None:
        self._progress.close()
        if self._warm:
            self._warm.stop()
        for message in self._session.close() if self._session else []:
            self.logger.warning(message)

    def _before_planning(self) -> None:
        self._audited = self.internals.decide_reruns(self.arguments, self._state)
        if self.is_module:
            self.internals.add_handlers(self.start_session, self.end_session)

    def _state(self, output: str) -> State:
        path = self.places.planned(output)
        if is_batch(path):
            return State.STALE if any(map(self._must_run, self.batches.members[path])) else State.ABSENT
        state: State = self.or_exit(lambda: self.audit.state(path))
        return state

    def _must_run(self, run: str) -> bool:
        return self.audit.state(run) is State.STALE or self.internals.is_forced(self._kind(run).rule)

    def _is_absent(self, run: str) -> bool:
        return self.audit.state(run) is State.ABSENT

    def _run_file(self, wildcards: Any) -> str:
        return "/".join([self.plan.folder, wildcards.folder, wildcards.dataset, wildcards.run])

    def _kind(self, run: str) -> type[RunKind]:
        return self.plan.run_kinds[run.split("/")[-3]]

    def _run_demand(self, run: str) -> Demand:
        return self._run_demands.of(self.steps[run].spec)

    def _order(self, run: str) -> Order:
        step, on_disk = self.steps[run], self.places.on_disk
        log = f"{self.places.root}/logs/{self._kind(run).rule}{run.removeprefix(self.plan.folder)}.json"
        return Order(self.steps.ticket(step, self.places.root), log, [on_disk(run)], [on_disk(step.inputs[0])])

    def _load_config(self, config: Config) -> Config:
        if self.is_module:
            return load_module_config(config)
        # Read again if we can: Snakemake's reader turns 007 into 7 and lets a key be set twice.
        return load_config(*(self.internals.command_line_config() or ([], config)))

    def _mirrors(self) -> list[str]:
        """A relative mirror is looked for in the work folder, and in the folder that Snakemake was started from."""
        named = filter(None, [self.plan.config.get("mirror"), os.environ.get("FAIROLH_MIRROR")])
        bases = ("", self.internals.starting_folder())
        paths = [Path(base, Path(folder).expanduser()).absolute() for folder in named for base in bases]
        return list(dict.fromkeys(map(os.path.normpath, paths)))

    def _announce_backend(self) -> None:
        with warnings.catch_warnings(record=True) as notices:
            if backend_name() == "numpy":
                os.environ.update(FAIROLH_BACKEND="numpy")  # One notice, not one per job.
        for notice in notices:
            self.logger.warning(f"Note: {notice.message}")
