"""What each job is told. A spec holds just what the result depends on, so that a config reruns no more than it must."""

from typing import Any, NamedTuple

from fairolh.figures.titles import Titles
from fairolh.plugins import ClassName
from fairolh.runs.spec import Variant
from fairolh.tables.outcome import Options


class NoSpec(NamedTuple):
    pass


class ExperimentName(NamedTuple):
    name: str
    kind: ClassName

    def load(self) -> Any:
        return self.kind.load()(self.name)


class TableSpec(NamedTuple):
    experiment: ExperimentName
    variants: list[Variant]
    options: Options | None
    settings: dict[str, Any]
    labelled: bool
    """Whether a column `value` gets the datasets' labels beside it."""


class LayoutSpec(NamedTuple):
    experiment: ExperimentName
    titles: Titles


class JudgeSpec(NamedTuple):
    experiments: list[ExperimentName]


class ReportSpec(NamedTuple):
    config: dict[str, Any]
    exhibits: list[LayoutSpec]


class VerifySpec(NamedTuple):
    reference: str | None
