"""The job behind each file of a plan: its spec, its inputs, and the code that it rests on."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from fairolh.plugins import ClassName
from fairolh.study.build.digest import code_digest, newest_change
from fairolh.study.build.jobs.source_specs import DownloadSpec
from fairolh.study.build.jobs.specs import JudgeSpec, NoSpec, ReportSpec, VerifySpec
from fairolh.study.build.plan import Plan
from fairolh.study.build.records import as_plain
from fairolh.study.build.stamps import digest
from fairolh.study.build.ticket import Code, Ticket
from fairolh.study.claims.catalogue import load_claims
from fairolh.study.config.grid import parse_run_file
from fairolh.study.experiments.shared.catalogue import joined_tables, reproducible_tables
from fairolh.study.experiments.shared.experiment import Experiment, FigureWithGrid, TableExperiment

PRESENTATION = ("study/figures",)
"""An experiment's module imports these for its figure and caption, but no table depends on them."""
NOT_SHOWN = ("mirror", "download", "reference", "batch")
"""Config keys that only say how to reach files and machines."""


class Step(NamedTuple):
    job: str
    """A module of `fairolh.study.build.jobs`."""
    spec: Any
    """The record that the job's `run` takes."""
    inputs: list[str]
    outputs: list[str]
    classes: Sequence[ClassName] = ()
    """What the job loads by name."""

    @property
    def code(self) -> Code:
        sources = (f"fairolh.study.build.jobs.{self.job}", *(name.source for name in self.classes))
        without = () if self.job in ("plot", "report") else PRESENTATION
        return Code(list(sources), list(without), code_digest(sources, without), newest_change(sources))


class Steps:
    def __init__(self, plan: Plan, mirrors: Sequence[str] = ()) -> None:
        self.plan, self.mirrors = plan, list(mirrors)
        self.experiments = list(plan.experiments.values())
        self.joined = joined_tables(self.experiments)
        judged = {term.get("table", claim.table) for claim in load_claims() for term in claim.terms}
        self.judged = [experiment for experiment in self.experiments if experiment.table in judged]
        self._made_on_demand: dict[str, Step] = {}
        self._keys: dict[str, str] = {}
        self._datasets: dict[str, dict[str, str]] = {}

    def __getitem__(self, output: str) -> Step:
        if output in self._fixed:
            return self._fixed[output]
        if output not in self._made_on_demand:
            # Any run can be asked for by its file's name, also one outside the grids.
            step = self._dataset(output) if output.endswith(".dataset") else self._run(output)
            self._made_on_demand[output] = step
        return self._made_on_demand[output]

    def key(self, output: str) -> str:
        """A digest of the code and settings of this file and of all that it is made from.

        A run's leaves out its dataset: it rests on the dataset's values, however they were read.
        """
        step = self[output]
        if step.outputs[0] not in self._keys:
            upstream = None if step.job == "run" else self._upstream(step)
            self._keys[step.outputs[0]] = digest(step.code.digest, as_plain(step.spec), upstream)
        return self._keys[step.outputs[0]]

    def lineage(self, output: str) -> str:
        """The key together with those of the datasets. A download has none: another mirror fetches nothing again."""
        step = self[output]
        return "" if step.job == "download" else digest(self.key(output), self._dataset_keys(step))

    def ticket(self, step: Step, root: str) -> Ticket:
        label = step.spec.kind.load().name if step.job == "run" else step.job
        key = self.key(step.outputs[0]) if step.outputs and step.job != "download" else ""
        return Ticket(label, step.job, step.spec, root, key, self._upstream(step), self._dataset_keys(step), step.code)

    def _upstream(self, step: Step) -> str | None:
        return None if step.job in ("download", "prepare") else digest([self.key(path) for path in step.inputs])

    def _dataset_keys(self, step: Step) -> dict[str, str]:
        keys: dict[str, str] = {}
        for path in step.inputs if step.job != "prepare" else []:
            if path not in self._datasets:
                source = self[path]
                own = {source.spec.name: self.key(path)} if source.job == "prepare" else {}
                self._datasets[path] = own or self._dataset_keys(source)
            keys |= self._datasets[path]
        return keys

    def table(self, name: str) -> str:
        return f"{self.plan.folder}/tables/{name}.csv"

    def shown(self, experiment: Experiment) -> list[str]:
        """The files of its figure, or of its typeset table."""
        if isinstance(experiment, TableExperiment):
            return [f"{self.plan.folder}/tables/{experiment.name}.{kind}" for kind in ("csv", "tex", "md")]
        endings = ["pdf", "png", "grid.pdf", "grid.png"] if isinstance(experiment, FigureWithGrid) else ["pdf", "png"]
        return [f"{self.plan.folder}/figures/{experiment.name}.{ending}" for ending in endings]

    def verification(self) -> Step:
        tables = [self.table(name) for name in reproducible_tables(self.experiments)]
        return Step("verify", VerifySpec(self.plan.config.get("reference")), tables, [])

    @cached_property
    def _fixed(self) -> dict[str, Step]:
        steps = [*self._downloads(), *self._experiments(), *self._summaries()]
        return {output: step for step in steps for output in step.outputs}

    def _downloads(self) -> Iterator[Step]:
        for path, file in self.plan.downloads.items():
            spec = DownloadSpec(file.name, list(file.urls), file.sha256, self.mirrors, self.plan.config["download"])
            yield Step("download", spec, [], [path])

    def _dataset(self, output: str) -> Step:
        name = output.rpartition("/")[2].removesuffix(".dataset")
        downloads = [path for path in self.plan.dataset_sources(name) if path in self.plan.downloads]
        return Step("prepare", self.plan.dataset_spec(name), downloads, [output])

    def _run(self, output: str) -> Step:
        folder, dataset, name = output.split("/")[-3:]
        spec = self.plan.run_spec(self.plan.run_kinds[folder], *parse_run_file(dataset, name))
        return Step("run", spec, [self.plan.dataset_file(dataset)], [output], [spec.kind, spec.variant.protocol])

    def _experiments(self) -> Iterator[Step]:
        for name, experiment in self.plan.experiments.items():
            own, table = [ClassName.of(type(experiment))], self.table(experiment.table)
            tables = [self.table(f"by_seed/{experiment.table}"), table]
            inputs = self.plan.dataset_files(name) + self.plan.run_files(name)
            yield Step("tabulate", self.plan.table_spec(name), inputs, tables, own)
            job = "typeset" if isinstance(experiment, TableExperiment) else "plot"
            yield Step(job, self.plan.layout_spec(name), [table], self.shown(experiment), own)

    def _summaries(self) -> Iterator[Step]:
        plan, datasets, claims = self.plan, self.table("datasets"), self.table("claims")
        for name, parts in self.joined.items():
            yield Step("join", NoSpec(), [self.table(part.table) for part in parts], [self.table(name)])
        yield Step("describe", NoSpec(), [plan.dataset_file(name) for name in sorted(plan.used_datasets)], [datasets])

        names = [plan.experiment_name(experiment.name) for experiment in self.judged]
        evidence = [self.table(f"by_seed/{experiment.table}") for experiment in self.judged]
        yield Step("judge", JudgeSpec(names), [datasets, *evidence], [claims], [name.kind for name in names])

        config = {key: value for key, value in plan.config.items() if key not in NOT_SHOWN}
        spec = ReportSpec(config, [plan.layout_spec(name) for name in plan.experiments])
        inputs = [claims, datasets, *(self.table(experiment.table) for experiment in self.experiments)]
        inputs += [self.table(each.name) for each in self.experiments if isinstance(each, TableExperiment)]
        inputs += [path for each in self.experiments for path in self.shown(each) if path.endswith(".png")]
        outputs = [f"{plan.folder}/report.html", f"{plan.folder}/findings.md", f"{plan.folder}/figures/idea.svg"]
        yield Step("report", spec, inputs, outputs, [exhibit.experiment.kind for exhibit in spec.exhibits])
