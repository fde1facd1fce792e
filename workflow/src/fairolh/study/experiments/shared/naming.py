"""How a job is told which experiment to load, and what to call its rows."""

from typing import Any, NamedTuple

from fairolh.plugins import ClassName
from fairolh.study.figures.titles import Titles


class ExperimentName(NamedTuple):
    name: str
    kind: ClassName

    def load(self) -> Any:
        return self.kind.load()(self.name)


class LayoutSpec(NamedTuple):
    experiment: ExperimentName
    titles: Titles
