"""What every format is parsed into: records of text cells."""

import datetime
import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from itertools import chain, islice
from typing import NamedTuple

HEAD_RECORDS = 200
# Not 1.000, which may be a thousand.
AS_A_FLOAT = re.compile(r"[+-]?\d{1,15}([.,](0{1,2}|0{4,20})|(\.\d{1,20})?[eE][+-]?\d{1,2})", re.ASCII)


class Record(NamedTuple):
    line: int
    cells: list[str]


class Dialect(NamedTuple):
    """How text is cut into cells. With no delimiter, a line is one cell."""

    delimiter: str = ""
    quote: str = '"'
    escape: str | None = None
    padding: str = ""
    """What a spreadsheet has put at the end of every line, for its empty columns."""


class Table(ABC):
    """A file that is open. Its head can be read in any dialect, and then the whole of it once."""

    names: list[str] | None = None
    """The columns of a format that names them itself. They are its first record."""
    is_text = False

    @abstractmethod
    def head(self, dialect: Dialect) -> list[Record]: ...

    @abstractmethod
    def records(self, dialect: Dialect, wanted: Sequence[int] | None = None) -> Iterator[Record]:
        """Cells outside the `wanted` positions may be left empty."""


class Cells(Table):
    """A format that marks its cells, so that dialects play no part."""

    def __init__(self, records: Iterable[Record]) -> None:
        self._rest = iter(records)
        self._head = list(islice(self._rest, HEAD_RECORDS))

    def head(self, dialect: Dialect) -> list[Record]:
        return self._head

    def records(self, dialect: Dialect, wanted: Sequence[int] | None = None) -> Iterator[Record]:
        return chain(self._head, self._rest)


def cell_text(value: object) -> str:
    """A typed value as a CSV of it would have it. None and NaN are empty."""
    if value is None or value != value:
        return ""
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    text = value.decode("utf-8", "surrogateescape") if isinstance(value, bytes) else str(value)
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def undo_float(cell: str) -> str:
    """19 for 19.0. A column of whole numbers turns into floats when pandas or a spreadsheet has had it."""
    number = Decimal(cell.replace(",", ".")) if AS_A_FLOAT.fullmatch(cell) else None
    return str(int(number)) if number is not None and number == int(number) else cell
