"""The ways in which a table's head can be cut into cells, and how well each fits."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from fairolh.errors import FairOLHError
from fairolh.reading.delimited import DELIMITERS, DOUBLE_COLON, DelimitedText
from fairolh.reading.table import Dialect, Record, Table
from fairolh.reading.text import TextFile

RARE_DELIMITERS = (DOUBLE_COLON, ":", " ")
QUOTES_AND_ESCAPES = [('"', None), ('"', "\\"), ("'", None)]
"""The usual pair comes first, and wins a tie."""


class Reading(NamedTuple):
    dialect: Dialect
    head: list[Record]

    @property
    def has_usual_quotes(self) -> bool:
        return (self.dialect.quote, self.dialect.escape) == QUOTES_AND_ESCAPES[0]

    def filled(self, start: int = 0) -> list[Record]:
        return [record for record in self.head[start:] if any(map(str.strip, record.cells))]

    def regularity(self, start: int, width: int) -> float:
        """The share of rows from `start` on that have this many cells, not counting empty ones at the end."""
        fits = [len(cells) >= width and not any(cells[width:]) for _, cells in self.filled(start)]
        return sum(fits) / len(fits) if fits else 1


class Shape(NamedTuple):
    dialect: Dialect
    width: int
    regularity: float


def readings_of(table: Table, delimiters: Iterable[str]) -> list[Reading]:
    if not isinstance(table, DelimitedText):
        return [Reading(Dialect(","), table.head(Dialect()))]
    text = "".join(table.first_lines)
    dialects = [Dialect(delimiter, *pair) for pair in QUOTES_AND_ESCAPES for delimiter in delimiters]
    return [Reading(dialect, table.head(dialect)) for dialect in dialects if _may_be_in_use(dialect, text)]


def _may_be_in_use(dialect: Dialect, text: str) -> bool:
    """Single quotes must enclose some cell. Else they would win just by hiding a stray double quote."""
    if dialect.quote == '"':
        return True
    delimiter = re.escape(dialect.delimiter)
    return bool(re.search(f"(^|{delimiter}) *'[^']*' *($|{delimiter})", text, re.MULTILINE))


def usual_delimiters(file: TextFile) -> list[str]:
    return [file.delimiter] if file.delimiter else list(DELIMITERS)


def say_dialect(file: TextFile, dialect: Dialect) -> None:
    escape = f" and {dialect.escape} to escape" if dialect.escape else ""
    file.assume(f"it was read with {dialect.delimiter!r} between cells, {dialect.quote} for quotes{escape}.")


def headless_shape(file: TextFile, table: Table, least_width: int) -> Shape:
    """With no header to go by, the delimiter is the one that gives the most rows of one width."""
    shapes = [_shape(table, delimiter) for delimiter in (usual_delimiters(file) if table.is_text else [","])]
    shapes = sorted((shape for shape in shapes if shape.width > 1), key=lambda shape: -shape.regularity)
    wide_enough = [shape for shape in shapes if shape.width >= least_width]
    if table.is_text and not file.delimiter and not any(shape.regularity == 1 for shape in wide_enough):
        colons = _shape(table, DOUBLE_COLON)
        # One pair of colons may be part of a value, as in an address or a name in C++.
        if colons.regularity == 1 and (colons.width > 2 or colons.width == least_width == 2):
            say_dialect(file, colons.dialect)
            return colons
    shapes = wide_enough or shapes
    if len(shapes) > 1 and shapes[0].regularity == shapes[1].regularity:
        both = " or ".join(repr(shape.dialect.delimiter) for shape in shapes[:2])
        raise FairOLHError(f"{file.name} may be split by {both}. Name one with --delimiter, or `delimiter:`.")
    return shapes[0] if shapes else Shape(Dialect(), 1, 1)


def _shape(table: Table, delimiter: str) -> Shape:
    dialect = Dialect(delimiter)
    # A stray quote on the first line may leave no record at all.
    reading = Reading(dialect, table.head(dialect) or table.head(dialect._replace(quote="")))
    widths = Counter(len(cells) for _, cells in reading.filled())
    commonest = max(widths, key=widths.__getitem__, default=0)
    width = commonest if table.is_text else max(widths, default=0)
    return Shape(dialect, width, reading.regularity(0, width))


def has_row_names(table: Table, reading: Reading, header_row: int) -> bool:
    """R starts each row with a name that is its own, and gives those names no cell in the header."""
    rows, width = reading.filled(header_row + 1), len(reading.head[header_row].cells) + 1
    if not isinstance(table, DelimitedText) or not rows or any(len(cells) != width for _, cells in rows):
        return False
    if len({cells[0] for _, cells in rows}) < len(rows) or not any(cells[-1].strip() for _, cells in rows):
        return False
    # Else the extra cell may come of a delimiter in each row's text, such as a decimal comma.
    lines = table.first_lines
    are_quoted = all(lines[line - 1].startswith('"') for line, _ in rows if line <= len(lines))
    return are_quoted or (reading.dialect.delimiter == "\t" and len(rows) > 1)
