"""What the rules ask for: each job's inputs, ticket and resources."""

import os
import sys
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from fairolh.errors import FairOLHError
from fairolh.kernel.backend import backend_name
from fairolh.machine import collect_garbage_rarely
from fairolh.study.build.audit import Audit
from fairolh.study.build.batches import Batches, is_batch
from fairolh.study.build.comforts import Comforts
from fairolh.study.build.demand import Demand, RunDemands, file_demand
from fairolh.study.build.hooks import Hooks
from fairolh.study.build.places import Places
from fairolh.study.build.plan import Plan
from fairolh.study.build.records import as_json
from fairolh.study.build.reruns import Reruns, is_in_the_future
from fairolh.study.build.session import MESSAGES
from fairolh.study.build.stamps import Stamps, Values
from fairolh.study.build.steps import Step, Steps
from fairolh.study.build.ticket import Ticket
from fairolh.study.config.merge import Config, load_config, load_module_config
from fairolh.study.project import LAUNCHER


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
        self._run_demands = RunDemands(self.plan, self._values)
        self._audited: set[str] = set()

    def locate(self, outputs: dict[str, str]) -> None:
        """Once the rules are read, with the first output of each."""
        self.places = Places(
            self.plan.folder, [(self.steps.rule_outputs[rule], path) for rule, path in outputs.items()]
        )
        home = str(Path(self.module or "", self.plan.folder)) if self.comforts.uses_storage else self.places.results
        self.audit = Audit(self.steps, self.places, Stamps(self.places.results, home))
        self.reruns = Reruns(self.audit)
        self.batches = Batches(self.audit, self.comforts, self._run_demands, self._ticket)
        self.hooks = Hooks(self.audit, self.comforts, self.logger)

    def inputs(self, output: str) -> list[Input]:
        """Those of the step that makes this file, and then those that tell Snakemake whether to run it."""
        if is_batch(output):
            return [Input(self.plan.dataset_file(output.split("/")[-2]))]
        step = self.steps[output]
        self._audited.add(output)
        inputs = self._as_inputs(self.batches.in_place_of_runs(step.inputs))
        if self.comforts.is_inside_a_job:
            return inputs
        self.reruns.renew_markers()  # Not before, since a parent's `workdir` may follow our rules.
        if step.job == "run":
            inputs = self._inputs_of_run(step)
        if cause := self.audit.cause(step):
            return [*inputs, Input(self.reruns.mark_stale(step, cause), is_local=True)]
        self.reruns.keep_current(step)
        stamp = self.audit.stamp(output)
        # Unless `rerun-triggers` is mtime alone, Snakemake reruns a job that has lost an input.
        if stamp and stamp.marker in self.reruns.markers.values():
            inputs.append(Input(stamp.marker, is_local=True, is_ancient=True))
        return inputs

    def files(self, input: Sequence[str], output: Sequence[str]) -> list[str]:
        """The inputs that the job reads."""
        if not output or is_batch(output[0]):
            return list(input)
        planned = self.places.planned(output[0])
        if planned not in self._audited:
            raise FairOLHError(
                f"The rule for {output[0]} has another `input` or `output` than fairolh's, so a stale result would "
                "pass. Override neither: set the dataset's `path`, or the module's `prefix`."
            )
        needed = self.steps[planned].inputs
        given = [path for path in input if path not in self.reruns.markers.values()][: len(needed)]
        if len(given) < len(needed) or any(map(is_batch, given)):
            return list(map(self.places.on_disk, needed))
        return given

    def launch(self, wildcards: Any, output: Sequence[str]) -> list[str]:
        """It takes `output` so that Snakemake does not count another Python as a changed param."""
        return ["python" if self.comforts.deploys_software else sys.executable, "-S", "-P", str(LAUNCHER)]

    def ticket(self, wildcards: Any, input: Sequence[str], output: Sequence[str]) -> str:
        if output and is_batch(output[0]):
            return str(self.batches.manifest(output[0]))
        step = self.steps[self.places.planned(output[0])] if output else self.steps.verification
        marker = next((str(path) for path in input if path in self.reruns.markers.values()), "")
        return as_json(self._ticket(step)._replace(marker=marker))

    def demand(self, output: str, input: Sequence[str]) -> Demand:
        if is_batch(output):
            return self.batches.demand(output)
        step = self.steps[output]
        if step.job == "run":
            return self._run_demands.of(step.spec)
        if step.job == "prepare":
            return file_demand(map(self.places.on_disk, step.inputs), step.spec.settings.get("users", 0))
        return file_demand(input)

    def group(self, name: str) -> Callable[[Any], str | None]:
        """A batch is long enough to go alone."""
        return lambda wildcards: name if self.comforts.groups_jobs and not is_batch(wildcards.get("run", "")) else None

    def _inputs_of_run(self, run: Step) -> list[Input]:
        """A current run must not follow a dataset that is made again with the same values, unless one is forced."""
        (path,) = run.inputs
        dataset = self.steps[path]
        # The values were foreseen from a file that the parent may yet replace.
        sources = self._as_inputs([file for file in dataset.inputs if self.module and file in self.plan.own_files])
        is_current = not self.audit.cause(run) and self.audit.exists(run.outputs[0])
        if not is_current or self._is_forced(run) or self._is_forced(dataset):
            return [Input(path), *sources]
        if self.audit.exists(path):
            downloads = [self.steps[file] for file in dataset.inputs if file in self.plan.downloads]
            return [Input(path, is_ancient=any(map(self.audit.cause, [dataset, *downloads]))), *sources]
        # `ancient` has no effect on an absent file, so it is left out if nothing else can start the run.
        is_foreseen = dataset.spec.is_pinned or all(map(self.audit.exists, dataset.inputs))
        may_start = sources or self.comforts.has_incomplete_jobs or not self.comforts.judges_by_dates_alone
        if is_foreseen and not may_start:
            return []
        return [Input(path), *sources]

    def _is_forced(self, step: Step) -> bool:
        return self.comforts.is_forced(step.rule) or self.comforts.is_file_forced(self.places.on_disk(step.outputs[0]))

    def _as_inputs(self, paths: list[str]) -> list[Input]:
        """Snakemake takes no input with a brace in its name or a date to come. Its checksum counts all the same."""
        own = self.plan.own_files
        refused = {path for path in own.intersection(paths) if "{" in path or "}" in path or is_in_the_future(path)}
        return [Input(path, is_local=path in own) for path in paths if path not in refused]

    def _ticket(self, step: Step) -> Ticket:
        messages = "" if self.module else f"{self.audit.stamps.home}/{MESSAGES}"
        patience = 0 if self.comforts.runs_locally else self.comforts.latency_s
        return self.steps.ticket(step, self.audit.stamps)._replace(messages=messages, patience_s=patience)

    def _values(self, dataset: str) -> Values | None:
        """Only a submission goes by resources, so only for one is a dataset worth preparing ahead for its size."""
        if not self.comforts.submits_jobs:
            stamp = self.audit.stamp(self.plan.dataset_file(dataset))
            return stamp.values if stamp else None
        values = self.audit.values(dataset)
        if not values:
            cure = "To size them by the data, build the target `datasets` first."
            self.logger.warning(f"Note: The time and memory of the runs on {dataset} are a guess. {cure}")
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
