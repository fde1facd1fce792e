"""Finds a table's dialect and header among its first records, and says what it had to guess."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from fairolh.errors import FairOLHError
from fairolh.escaping import NUMBER
from fairolh.reading.delimited import DELIMITERS, DelimitedText
from fairolh.reading.table import Dialect, Record, Table
from fairolh.reading.text import UNDECODED, TextFile, trim

HEADER_SEARCH_RECORDS = 100
RARE_DELIMITERS = ": "
NO_HEADER = "--no-header (`header: false` for a dataset)"


class Layout(NamedTuple):
    dialect: Dialect
    first_row: int
    """How many records come before the data."""
    header: list[str] | None
    positions: list[int]
    width: int


class Reading(NamedTuple):
    dialect: Dialect
    head: list[Record]

    def regularity(self, start: int, width: int) -> float:
        """The share of rows from `start` on that have this many cells, not counting empty ones at the end."""
        rows = [cells for _, cells in self.head[start:] if any(map(str.strip, cells))]
        return sum(len(cells) >= width and not any(cells[width:]) for cells in rows) / len(rows) if rows else 1


def find_layout(file: TextFile, table: Table, columns: Sequence[str]) -> Layout:
    """With no columns, the file is a list of values."""
    if not columns:
        return _list_layout(file, table)
    if file.header is False:
        return _layout_by_position(file, table, columns)
    for delimiters in (file.delimiter,) if file.delimiter else (DELIMITERS, RARE_DELIMITERS):
        readings = _readings(table, delimiters)
        if found := [match for reading in readings for match in _headers(file, reading, columns)]:
            return _best_header(file, found, columns, delimiters == RARE_DELIMITERS)
    raise _no_header(file, _readings(table, file.delimiter or DELIMITERS), columns)


def positions_of(file: TextFile, column: str, cells: Sequence[str]) -> list[int]:
    """Where a row names the column: exactly or else in any letter case and spacing."""
    wanted, spellings = trim(column), [file.spellings(cell) for cell in cells]
    exact = [position for position, texts in enumerate(spellings) if wanted in texts]
    return exact or [position for position, texts in enumerate(spellings) if _loosely(wanted) in map(_loosely, texts)]


def _readings(table: Table, delimiters: str) -> list[Reading]:
    if not table.is_text:
        return [Reading(Dialect(","), table.head(Dialect()))]
    # The usual quoting comes first, and wins a tie.
    quotings = [('"', None), ('"', "\\"), ("'", None)]
    dialects = [Dialect(delimiter, *quoting) for quoting in quotings for delimiter in delimiters]
    return [Reading(dialect, table.head(dialect)) for dialect in dialects]


class _Match(NamedTuple):
    reading: Reading
    row: int
    positions: list[list[int]]

    @property
    def cells(self) -> list[str]:
        return self.reading.head[self.row].cells

    @property
    def regularity(self) -> float:
        return self.reading.regularity(self.row + 1, len(self.cells))

    @property
    def is_wide(self) -> bool:
        """Whether it has several names, and most rows below have several cells."""
        rows = [cells for _, cells in self.reading.head[self.row + 1 :] if any(map(str.strip, cells))]
        several_names = sum(bool(cell.strip()) for cell in self.cells) > 1
        return several_names and bool(rows) and 2 * sum(len(cells) > 1 for cells in rows) >= len(rows)


def _headers(file: TextFile, reading: Reading, columns: Sequence[str]) -> Iterator[_Match]:
    for row, (_, cells) in enumerate(reading.head[:HEADER_SEARCH_RECORDS]):
        positions = [positions_of(file, column, cells) for column in columns]
        if all(positions):
            yield _Match(reading, row, positions)


def _best_header(file: TextFile, found: list[_Match], columns: Sequence[str], rare: bool) -> Layout:
    # A title may equal a column's name, but then the true header has more cells and the rows below fit it.
    usual = [match for match in found if match.reading.dialect[1:] == Dialect()[1:]] or found
    start = min(match.reading.head[match.row].line for match in [each for each in usual if each.is_wide] or usual)
    rivals = [match for match in found if match.reading.head[match.row].line == start]
    # With one column, every delimiter and way of quoting fits alike, and the first is the usual one.
    match = max((each for each in rivals if len(each.cells) > 1), key=lambda each: each.regularity, default=rivals[0])
    if rare and match.regularity < 1:
        raise _no_header(file, [match.reading for match in found], columns)
    dialect, cells = match.reading.dialect, [trim(cell) for cell in match.cells]
    for column, positions in zip(columns, match.positions, strict=True):
        if len(positions) > 1:
            raise file.error(start, f"{len(positions)} columns are called {column!r}. Rename all but one.")
    if len(cells) == 1:
        dialect = Dialect(quote=dialect.quote)
    if dialect[1:] != Dialect()[1:] or rare:
        file.assume(f"it was read with {_describe(dialect)}.")
    layout = Layout(dialect, match.row + 1, cells, [positions[0] for positions in match.positions], len(cells))
    if file.header is None:
        _doubt_header(file, layout, start, [row for _, row in match.reading.head[match.row + 1 :]])
    return layout


def _doubt_header(file: TextFile, layout: Layout, line: int, rows: list[list[str]]) -> None:
    """A row of data passes for a header if one of its cells happens to be the name that was asked for."""
    header = layout.header or []
    rows = [[trim(cell) for cell in row] for row in rows if len(row) >= len(header)]
    rows = [row for row in rows if row[: len(header)] != header and any(row)]
    numeric = [_is_numeric([row[position] for row in rows]) for position in range(len(header))]
    above_numbers = [name for name, holds_numbers in zip(header, numeric, strict=True) if holds_numbers and name]
    if not all(map(NUMBER.fullmatch, above_numbers)) or is_numbered(header):
        return
    numbers = [float(name) for name in header if NUMBER.fullmatch(name)]
    steps = {later - earlier for earlier, later in pairwise(numbers)}
    series = steps == {1} or (len(numbers) > 2 and len(steps) == 1) or all(1900 <= number <= 2100 for number in numbers)
    if above_numbers and not series:
        cure = f"If it is, give {NO_HEADER} and the column's position from 1. If it is the header, give --header."
        raise file.error(line, f"this row looks like data, though it has the column's name. {cure}")
    if above_numbers or any(row[position] == header[position] for row in rows for position in layout.positions):
        file.assume(f"line {line} could be data, and was taken for the header. If it is data, give {NO_HEADER}.")


def is_numbered(cells: Sequence[str]) -> bool:
    """The header that pandas gives unnamed columns, perhaps after that of its index."""
    names = list(cells[1:] if cells and not cells[0] else cells)
    return bool(names) and names == [str(number) for number in range(len(names))]


def _is_numeric(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return bool(filled) and all(map(NUMBER.fullmatch, filled))


def _layout_by_position(file: TextFile, table: Table, columns: Sequence[str]) -> Layout:
    for column in columns:
        if not re.fullmatch(r"[1-9]\d{0,5}", column.strip()):
            raise FairOLHError(f"With no header, a column is its position from 1, not {column!r}.")
    positions = [int(column) - 1 for column in columns]
    shapes = []
    for reading in _readings(table, file.delimiter or DELIMITERS):
        widths = Counter(len(cells) for _, cells in reading.head if any(map(str.strip, cells)))
        width = max(widths, key=widths.__getitem__ if table.is_text else None, default=0)
        if reading.dialect[1:] == Dialect()[1:]:
            shapes.append((reading.regularity(0, width), width, reading.dialect))
    wide = sorted((shape for shape in shapes if shape[1] > 1), key=lambda shape: -shape[0])
    wide = [shape for shape in wide if shape[1] > max(positions)] or wide
    if len(wide) > 1 and wide[0][0] == wide[1][0]:
        both = " or ".join(repr(dialect.delimiter) for *_, dialect in wide[:2])
        raise FairOLHError(f"{file.name} may be split by {both}. Name one with --delimiter, or `delimiter:`.")
    _, width, dialect = wide[0] if wide else (1, 1, Dialect())
    if max(positions) >= width:
        raise FairOLHError(
            f"{file.name} has {width} {'column' if width == 1 else 'columns'}, so none is number {max(positions) + 1}."
        )
    # A workbook's rows end at their last cell, so a later one may be longer.
    return Layout(dialect, int(table.names is not None), None, positions, width if table.is_text else 1 << 20)


def _list_layout(file: TextFile, table: Table) -> Layout:
    if table.names is not None:
        if len(table.names) != 1:
            raise FairOLHError(f"{file.name} has the columns {', '.join(map(repr, table.names))}. Name one.")
        return Layout(Dialect(), 1, None, [0], 1)
    padding, position = "", 0
    if isinstance(table, DelimitedText):
        filled = [line.strip(" \n") for line in table.first_lines if line.strip()]
        padding = next((d for d in DELIMITERS if len(filled) > 1 and all(line.endswith(d) for line in filled)), "")
    else:
        used = sorted({at for _, cells in table.head(Dialect()) for at, cell in enumerate(cells) if cell.strip()})
        if len(used) > 1:
            raise FairOLHError(f"{file.name} has several cells a row. Name a column, or keep only one.")
        position = used[0] if used else 0
    dialect = Dialect(padding=padding)
    first = next((row for row, (_, cells) in enumerate(table.head(dialect)) if any(map(trim, cells))), 0)
    return Layout(dialect, first + 1 if file.header else 0, None, [position], position + 1)


def _loosely(name: str) -> str:
    return " ".join(name.casefold().replace("_", " ").split())


def _describe(dialect: Dialect) -> str:
    escape = f" and {dialect.escape} to escape" if dialect.escape else ""
    return f"{dialect.delimiter!r} between cells, {dialect.quote} for quotes{escape}"


def _no_header(file: TextFile, readings: list[Reading], columns: Sequence[str]) -> FairOLHError:
    rows = [[cell for cell in cells if trim(cell)] for reading in readings for _, cells in reading.head[:10]]
    if not any(rows):
        return FairOLHError(f"{file.name} is empty. It needs a header with {', '.join(map(repr, columns))}, then rows.")
    shown = ", ".join(repr(UNDECODED.sub("?", file.spellings(cell)[0])[:40]) for cell in max(rows, key=len)[:30])
    return FairOLHError(
        f"{file.name} has no header with {' and '.join(map(repr, columns))}. Its columns seem to be {shown}: check the "
        f"names or, if that is data, give {NO_HEADER} and positions from 1."
    )
