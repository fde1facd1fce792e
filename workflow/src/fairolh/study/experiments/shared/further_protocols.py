"""For an experiment whose grid is a list of thresholds, and which needs a protocol that no threshold stands for."""

from collections.abc import Sequence
from typing import ClassVar

from fairolh.protocols.protocol import Protocol
from fairolh.study.experiments.shared.experiment import Experiment


class WithFurtherProtocols(Experiment):
    further_protocols: ClassVar[Sequence[type[Protocol]]]
    """Built-in ones that join its `rhos` in every config. Each sets its own g."""
