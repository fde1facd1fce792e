"""Which cells mean that a user gave no value."""

from collections.abc import Container, Iterable

from fairolh.reading.table import undo_float
from fairolh.reading.text import trim


class MissingCells:
    """Empty cells, and those that the user names. 99 also names 99.0, unless that is one of the `labels`."""

    def __init__(self, named: Iterable[str], labels: Container[str] = ()) -> None:
        self._texts, self._labels = {"", *map(trim, named)}, labels
        self._numbers = {text for text in map(undo_float, self._texts) if text.lstrip("-").isdecimal()}

    def __contains__(self, cell: str) -> bool:
        if cell in self._texts:
            return True
        return bool(self._numbers) and cell not in self._labels and undo_float(cell) in self._numbers
