"""What each job is told. A spec holds just what the result depends on, so that a config reruns no more than it must."""

from typing import Any, NamedTuple

from fairolh.figures.titles import Titles
from fairolh.plugins import ClassName
from fairolh.runs.spec import Variant
from fairolh.tables.outcome import Options


class NoSpec(NamedTuple):
    pass


class DownloadSpec(NamedTuple):
    name: str
    urls: list[str]
    sha256: str | None
    mirrors: list[str]
    patience: dict[str, float]


class DatasetSpec(NamedTuple):
    name: str
    master_seed: int
    settings: dict[str, Any]
    """As in the config."""
    checksums: dict[str, str | None]
    """Each source file's path, with the SHA-256 that it is pinned to."""
    content: str | None
    """The SHA-256 that a user's own file has now."""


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
