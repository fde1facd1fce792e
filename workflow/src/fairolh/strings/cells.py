"""The protocol that one report of a string follows."""

from collections.abc import Mapping
from typing import Any, ClassVar

from fairolh.protocols.cyclic import CyclicSS


class StringCells(CyclicSS):
    """The cyclic protocol on cells. It says whose cells they are, so that no file or sum takes them for values.

    Args:
        strings: The `description` of the string protocol.
    """

    name = "string_cells"
    parameters: ClassVar[Mapping[str, Any]] = {**CyclicSS.parameters, "strings": dict}

    def __init__(self, *, epsilon: float, domain_size: int, k: int, patterns: int, strings: Mapping[str, Any]) -> None:
        super().__init__(epsilon=epsilon, domain_size=domain_size, k=k, patterns=patterns)
        self.strings = strings
