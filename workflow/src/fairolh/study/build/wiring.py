"""What the rules ask for: each job's inputs, ticket and resources, and the session around them."""

import atexit
import compileall
import os
import shlex
import sys
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from fairolh.kernel.backend import backend_name
from fairolh.machine import collect_garbage_rarely
from fairolh.study.build.audit import Audit
from fairolh.study.build.batches import Batches, is_batch
from fairolh.study.build.comforts import Comforts, QuietTerminal
from fairolh.study.build.demand import Demand, RunDemands, file_demand
from fairolh.study.build.places import Places
from fairolh.study.build.plan import Plan
from fairolh.study.build.records import as_json
from fairolh.study.build.reruns import SCRATCH, Reruns, is_in_the_future
from fairolh.study.build.session import MESSAGES, Session
from fairolh.study.build.stamps import Stamps, Values
from fairolh.study.build.steps import Step, Steps
from fairolh.study.build.ticket import Order, Ticket
from fairolh.study.config.merge import Config, load_config, load_module_config
from fairolh.study.project import LAUNCHER, PACKAGE

FEWEST_JOBS_TO_FORK = 100


class Input(NamedTuple):
    """With the flags `local` and `ancient`, which the Snakefile puts on."""

    path: str
    is_local: bool = False
    is_ancient: bool = False


class Wiring:
    """Made as the Snakefile is read. `module` is the name that a parent workflow has for it, if there is one."""

    def __init__(self, comforts: Comforts, config: Config, module: str | None, logger: Any) -> None:
        self.comforts, self.module, self.logger = comforts, module, logger
        self._announce_backend()
        if module:
            self.plan = Plan(load_module_config(config))
        else:
            # Read again if we can: Snakemake's reader turns 007 into 7 and lets a key be set twice.
            self.plan = Plan(load_config(*(comforts.command_line_config() or ([], config))))
            comforts.set_default_resources()
            collect_garbage_rarely()
        if not comforts.is_inside_a_job:
            self.plan.check(files_must_exist=not module)
        self.steps = Steps(self.plan, self._mirrors())
        self.batches = Batches(f"{SCRATCH}/{self.plan.config['name']}/batches", **self.plan.config["batch"])
        self.command = shlex.join(
            ["python" if comforts.deploys_software else sys.executable, "-S", "-P", str(LAUNCHER)]
        )
        self._run_demands = RunDemands(self.plan, self._values)
        self._session: Session | None = None

    def locate(self, outputs: dict[str, str]) -> None:
        """Once the rules are read, with the first output of each."""
        self.places = Places(
            self.plan.folder, [(self.steps.rule_outputs[rule], path) for rule, path in outputs.items()]
        )
        home = str(Path(self.module or "", self.plan.folder)) if self.comforts.uses_storage else self.places.results
        self.audit = Audit(self.steps, self.places, Stamps(self.places.results, home))
        self.reruns = Reruns(self.audit)
        if not self.comforts.is_inside_a_job:
            self.reruns.renew_markers()
            atexit.register(self._say_what_is_stale)  # A dry run and a module have no `onstart`.

    # For the rules.

    def inputs(self, output: str) -> list[Input]:
        """Those of the step that makes this file, and then those that tell Snakemake whether to run it."""
        if is_batch(output):
            return [Input(self.plan.dataset_file(output.split("/")[-2]))]
        step = self.steps[output]
        inputs = self._as_inputs(self._in_batches(step.inputs) if step.job == "tabulate" else step.inputs)
        if self.comforts.is_inside_a_job:
            return inputs
        cause = self.audit.cause(step)
        if step.job == "run":
            dataset = self.steps[step.inputs[0]]
            if not cause and self.audit.cause(dataset) and self.audit.exists(output):
                inputs = [Input(step.inputs[0], is_ancient=True)]  # It is about to get the same values again.
            if self.module:  # Those values were foreseen from a file that the parent may yet replace.
                inputs += self._as_inputs([path for path in dataset.inputs if path in self.plan.own_files])
        if cause:
            return [*inputs, Input(self.reruns.mark_stale(step, cause), is_local=True)]
        self.reruns.keep_current(step)
        stamp = self.audit.stamp(output)
        # Unless `rerun-triggers` is mtime alone, Snakemake reruns a job that has lost an input.
        if stamp and stamp.marker in self.reruns.markers.values():
            inputs.append(Input(stamp.marker, is_local=True, is_ancient=True))
        return inputs

    def files(self, wildcards: Any, input: Sequence[str], output: Sequence[str]) -> list[str]:
        """The inputs that the job reads."""
        if not output or is_batch(output[0]):
            return list(input)
        needed = self.steps[self.places.planned(output[0])].inputs
        given = [path for path in input if path not in self.reruns.markers.values()][: len(needed)]
        if len(given) < len(needed) or any(map(is_batch, given)):
            return list(map(self.places.on_disk, needed))
        return given

    def ticket(self, wildcards: Any, input: Sequence[str], output: Sequence[str]) -> str:
        if output and is_batch(output[0]):
            return str(self.batches.manifest(output[0]))
        step = self.steps[self.places.planned(output[0])] if output else self.steps.verification
        marker = next((str(path) for path in input[-1:] if path in self.reruns.markers.values()), "")
        return as_json(self._ticket(step)._replace(marker=marker))

    def demand(self, pattern: str) -> Callable[[Any, Sequence[str]], Demand]:
        def of_job(wildcards: Any, input: Sequence[str]) -> Demand:
            output = pattern.format_map(dict(wildcards.items()))
            if is_batch(output):
                return self.batches.demand(output)
            step = self.steps[output]
            if step.job == "run":
                return self._run_demands.of(step.spec)
            if step.job == "prepare":
                return file_demand(map(self.places.on_disk, step.inputs), step.spec.settings.get("users", 0))
            return file_demand(input)

        return of_job

    def group(self, name: str) -> Callable[[Any], str | None]:
        """A batch is long enough to go alone."""
        return lambda wildcards: name if self.comforts.groups_jobs and not is_batch(wildcards.get("run", "")) else None

    # The session.

    def start_session(self) -> None:
        self._session = Session(self.audit.stamps.home)
        self._say_what_is_stale()
        self._terminal = QuietTerminal(self._session.is_explained)
        self.comforts.filter_terminal(self.logger, self._terminal)
        self.comforts.stop_rate_limiter()
        if os.access(PACKAGE, os.W_OK):
            compileall.compile_dir(PACKAGE, quiet=2)  # Or, under PYTHONDONTWRITEBYTECODE, every job would compile it.
        # Only on Linux is it safe to fork once NumPy is loaded.
        can_fork = sys.platform == "linux" and self.comforts.runs_locally and not self.comforts.deploys_software
        if can_fork and self.comforts.job_count() >= FEWEST_JOBS_TO_FORK:
            kinds = [kind.__module__ for kind in self.plan.run_kinds.values()]
            self._session.keep_warm([name for name in kinds if name.startswith("fairolh.")])

    def end_session(self) -> None:
        if not self._session:
            return
        self._terminal.close()
        for done in Path(self.places.results).glob("*/*/batch-*.done"):
            self.batches.manifest(done.name).unlink(missing_ok=True)
            done.unlink()
        for message in self._session.close():
            self.logger.warning(message)

    def _say_what_is_stale(self) -> None:
        atexit.unregister(self._say_what_is_stale)
        if summary := self.reruns.summary():
            print(f"Note: {summary}", file=sys.stderr)

    def _as_inputs(self, paths: list[str]) -> list[Input]:
        """Snakemake takes no input with a brace in its name or a date to come. Its checksum counts all the same."""
        own = self.plan.own_files
        refused = {path for path in own if {"{", "}"} & set(path) or is_in_the_future(path)} if own & {*paths} else ()
        return [Input(path, is_local=path in own) for path in paths if path not in refused]

    def _in_batches(self, paths: list[str]) -> list[str]:
        """On a cluster, batches stand for the runs that are yet to be made."""
        if not self.comforts.packs_batches:
            return paths
        runs = [self.steps[path] for path in paths if path.endswith(".run")]
        wanted = {run.outputs[0]: self._run_demands.of(run.spec) for run in runs if self._must_be_made(run)}
        for batch in self.batches.pack(wanted):
            if not self.comforts.is_dry_run:
                self.batches.write_manifest(batch, list(map(self._order, batch.runs)))
        return list(dict.fromkeys(self.batches.of_run[path].path if path in wanted else path for path in paths))

    def _must_be_made(self, run: Step) -> bool:
        return bool(self.audit.cause(run)) or not self.audit.exists(run.outputs[0]) or self.comforts.is_forced(run.rule)

    def _order(self, run: str) -> Order:
        step, on_disk = self.steps[run], self.places.on_disk
        log = on_disk(self.steps.run_log(step.rule, *run.split("/")[-2:]))
        return Order(step.job, self._ticket(step), log, [on_disk(run)], [on_disk(step.inputs[0])])

    def _ticket(self, step: Step) -> Ticket:
        messages = "" if self.module else f"{self.audit.stamps.home}/{MESSAGES}"
        patience = 0 if self.comforts.runs_locally else self.comforts.latency_s
        return self.steps.ticket(step, self.audit.stamps)._replace(messages=messages, patience_s=patience)

    def _values(self, dataset: str) -> Values | None:
        """Only a cluster goes by resources, so only there is a dataset worth preparing ahead for its size."""
        if self.comforts.runs_locally and not self.comforts.packs_batches:
            stamp = self.audit.stamp(self.plan.dataset_file(dataset))
            return stamp.values if stamp else None
        values = self.audit.values(dataset)
        if not values and "url" in self.plan.datasets[dataset] and not self.comforts.is_inside_a_job:
            self.logger.warning(f"Note: {dataset} is not here yet, so its size is a guess. Build `datasets` first.")
        return values

    def _mirrors(self) -> list[str]:
        """A relative mirror is looked for in the work folder, and in the folder that Snakemake was started from."""
        named = filter(None, [self.plan.config.get("mirror"), os.environ.get("FAIROLH_MIRROR")])
        bases = ("", self.comforts.starting_folder)
        paths = [Path(base, Path(folder).expanduser()).absolute() for folder in named for base in bases]
        return list(dict.fromkeys(map(os.path.normpath, paths)))

    def _announce_backend(self) -> None:
        with warnings.catch_warnings(record=True) as notices:
            if backend_name() == "numpy":
                os.environ.update(FAIROLH_BACKEND="numpy")  # One notice, not one per job.
        for notice in notices:
            self.logger.warning(f"Note: {notice.message}")
