"""Every use of a part of Snakemake that it does not promise to keep. Each gives a plain default if its part has moved.

Without them the workflow still builds the right bytes or stops. It then needs --cores, follows Snakemake's own rerun
triggers, submits runs in groups and not in batches, and is noisier.
"""

import functools
import json
import logging
import os
from collections.abc import Callable, Iterable
from typing import Any, ParamSpec, TypeVar

from fairolh.study.build.audit import State

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")
MOVED = (AttributeError, KeyError, TypeError)
ENCODED_KEY = "fairolh_encoded"
SNAKEMAKES_TRIGGERS = {
    "params_changed": False,
    "input_changed": (),
    "code_changed": (),
    "software_stack_changed": (),
    "has_outdated_metadata": False,
    "has_metadata": True,
}


def or_else(default: Any) -> Callable[[Callable[Parameters, Result]], Callable[Parameters, Result]]:
    def decorate(function: Callable[Parameters, Result]) -> Callable[Parameters, Result]:
        @functools.wraps(function)
        def quiet(*arguments: Parameters.args, **keywords: Parameters.kwargs) -> Any:
            try:
                return function(*arguments, **keywords)
            except MOVED:
                return default

        return quiet

    return decorate


class Internals:
    def __init__(self, workflow: Any) -> None:
        self.workflow = workflow

    # How the workflow was started.

    @or_else(False)
    def is_module(self) -> bool:
        return not self.workflow.modifier.is_main_snakefile()

    @or_else(True)
    def is_main_process(self) -> bool:
        return bool(self.workflow.is_main_process)

    @or_else(True)
    def runs_locally(self) -> bool:
        return bool(self.workflow.local_exec and not self.workflow.remote_exec)

    @or_else(False)
    def packs_jobs(self) -> bool:
        """Only under a profile that limits `in_turn`, so that the run times of a group add up."""
        return "in_turn" in self.workflow.global_resources.keys()  # noqa: SIM118 (it is no dict)

    @or_else(False)
    def can_batch(self) -> bool:
        """On a cluster, or in a dry run with its profile. Batches need the session, which writes their manifests."""
        on_cluster = not self.workflow.local_exec or (self.workflow.dryrun and self.packs_jobs())
        return on_cluster and not self.workflow.execution_settings.no_hooks

    @or_else(False)
    def uses_storage(self) -> bool:
        return self.workflow.storage_settings.default_storage_provider is not None

    @or_else(False)
    def deploys_software(self) -> bool:
        methods = self.workflow.deployment_settings.deployment_method
        return any(method.name in ("CONDA", "APPTAINER") for method in methods)

    @or_else(True)
    def is_verbose(self) -> bool:
        return bool(self.workflow.output_settings.verbose or self.workflow.output_settings.printshellcmds)

    @or_else("")
    def starting_folder(self) -> str:
        return str(self.workflow.workdir_init)

    @or_else(False)
    def is_forced(self, rule: str) -> bool:
        """A parent workflow may have put something in front of the rule's name."""
        return any(forced.name.endswith(rule) for forced in self.workflow.dag.forcerules)

    @or_else(0)
    def job_count(self) -> int:
        return len(self.workflow.dag)

    def prefixed(self, path: str) -> str:
        try:
            return str(self.workflow.modifier.path_modifier.replace_prefix(path, "output"))
        except MOVED:
            return path

    @or_else(None)
    def command_line_config(self) -> tuple[list[str], dict[str, Any]] | None:
        """The files of --configfile and the values of --config, apart."""
        settings = self.workflow.config_settings
        overrides = dict(settings.config)
        if ENCODED_KEY in overrides:
            overrides = json.loads(bytes.fromhex(overrides[ENCODED_KEY][1:]))
        # On its way to a cluster job, --config passes shells unquoted. The x keeps it from being read as a number.
        settings.config_args = [f"{ENCODED_KEY}=x{json.dumps(overrides).encode().hex()}"] if overrides else []
        return list(settings.configfiles), overrides

    # Changes to its settings.

    @or_else(None)
    def default_to_all_cores(self) -> None:
        """Not in the default profile, which would override the user's own."""
        if self.workflow.resource_settings.cores is None:
            cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
            self.workflow.register_resource("_cores", cores)
            self.workflow.resource_settings.cores = cores

    @or_else(None)
    def take_turns_inside_a_job(self) -> None:
        """The cluster profile's limit is not handed to the Snakemake inside a job, which would ask for more cores."""
        if self.workflow.remote_exec:
            self.workflow.register_resource("in_turn", 1)

    @or_else(None)
    def stop_rate_limiter(self) -> None:
        """The default limit, which no flag turns off, adds a wake-up a second for every finished job.

        Over 2,000 jobs that burns minutes of CPU time, also beside the timing jobs.
        """
        limit = self.workflow.scheduling_settings.max_jobs_per_timespan
        if self.workflow.local_exec and limit and (limit.max_jobs, limit.timespan) == (100, 1):
            self.workflow.scheduler.job_rate_limiter = None

    @or_else(None)
    def filter_terminal(self, logger: Any, keep: logging.Filter) -> None:
        """Snakemake's log file still gets everything."""
        for handler in logger.handlers:
            if isinstance(handler, logging.StreamHandler) and not isinstance(handler, logging.FileHandler):
                handler.addFilter(keep)

    # Hooks.

    @or_else(False)
    def before_planning(self, action: Callable[[], None]) -> bool:
        """Once all Snakefiles are read. Returns whether it will be called."""
        self.workflow._build_dag = _preceded(self.workflow._build_dag, action)
        return True

    @or_else(None)
    def add_handlers(self, start: Callable[[], None], end: Callable[[], None]) -> None:
        """Snakemake calls only the parent's `onstart`, `onsuccess` and `onerror`, never a module's."""
        handlers = {"_onstart": start, "_onsuccess": end, "_onerror": end}
        added = {name: _preceded(getattr(self.workflow, name), action) for name, action in handlers.items()}
        vars(self.workflow).update(added)

    @or_else(False)
    def decide_reruns(self, marker: object, state_of: Callable[[str], State]) -> bool:
        """Reruns the stale jobs and keeps the current ones, among those whose param `arguments` is `marker`."""
        dag = self.workflow.dag
        update_needrun = dag.update_needrun
        current: set[Any] = set()
        for name, answer in SNAKEMAKES_TRIGGERS.items():
            _answer_for(current, self.workflow.persistence, name, answer)

        async def by_audit(*arguments: Any, **keywords: Any) -> None:
            dag.update_needrun = update_needrun  # Later calls come while jobs run, when the audit is out of date.
            for job, output in _own_jobs(dag, marker):
                state = state_of(output)
                if state is State.STALE:
                    _force(dag, job)
                elif state is State.CURRENT:
                    current.add(job)
                    _ignore_dates(job, True)
            await update_needrun(*arguments, **keywords)
            if _let_reruns_spread(dag, current):
                await update_needrun()

        dag.update_needrun = by_audit
        return True


def _preceded(function: Callable[..., Any], action: Callable[[], None]) -> Callable[..., Any]:
    def both(*arguments: Any, **keywords: Any) -> Any:
        action()
        return function(*arguments, **keywords)

    return both


@or_else(None)
def _answer_for(jobs: set[Any], persistence: Any, name: str, answer: object) -> None:
    ask = getattr(persistence, name)
    setattr(persistence, name, lambda job, *more, **named: answer if job in jobs else ask(job, *more, **named))


@or_else(())
def _own_jobs(dag: Any, marker: object) -> Iterable[tuple[Any, str]]:
    return [(job, str(job.output[0])) for job in dag.jobs if job.output and job.rule.params.get("arguments") == marker]


@or_else(None)
def _force(dag: Any, job: Any) -> None:
    dag.forcefiles.add(job.output[0])


@or_else(None)
def _ignore_dates(job: Any, ignore: bool) -> None:
    for file in job.input:
        file.flags["ancient"] = ignore


@or_else(False)
def _let_reruns_spread(dag: Any, current: set[Any]) -> bool:
    """Ignoring dates also stops a rerun from spreading, and Snakemake skips whatever lies beyond such a stop.

    So it may stop only at runs, which the audit has vouched for, and which every table goes around to their datasets.
    Returns whether that changes the plan.
    """
    pending = list(dag.needrun_jobs())
    seen, changed = set(pending), False
    while pending:
        for job in dag.depending[pending.pop()]:
            if job in current and str(job.output[0]).endswith(".run"):
                continue
            if job in current:
                _ignore_dates(job, False)
                changed = True
            if job not in seen:
                seen.add(job)
                pending.append(job)
    return changed
