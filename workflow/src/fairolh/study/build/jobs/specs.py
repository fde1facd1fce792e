"""What each job is told. A spec holds just what the result depends on, so that a config reruns no more than it must."""

from typing import Any, NamedTuple

from fairolh.study.experiments.shared.naming import ExperimentName, LayoutSpec
from fairolh.study.runs.spec import Variant
from fairolh.study.tables.outcome import Options


class NoSpec(NamedTuple):
    pass


class TableSpec(NamedTuple):
    experiment: ExperimentName
    variants: list[Variant]
    options: Options | None
    settings: dict[str, Any]
    labelled: bool
    """Whether a column `value` gets the datasets' labels beside it."""


class JudgeSpec(NamedTuple):
    experiments: list[ExperimentName]


class ReportSpec(NamedTuple):
    config: dict[str, Any]
    exhibits: list[LayoutSpec]


class VerifySpec(NamedTuple):
    reference: str | None
