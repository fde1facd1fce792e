"""Reads columns of a table in any format, and files with one value a line."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import groupby, islice
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np

from fairolh.reading.delimited import DelimitedText, split
from fairolh.reading.formats import open_table
from fairolh.reading.header import Layout, find_layout
from fairolh.reading.missing import MissingCells
from fairolh.reading.repeated_cells import RepeatedCells, find_repeated_cells
from fairolh.reading.table import Record
from fairolh.reading.text import TextFile, trim

if TYPE_CHECKING:
    from fairolh.arrays import Counts

ROWS_PER_BATCH = 10_000
MOST_REMEMBERED_CELLS = 1 << 20
MISSING = "with a missing value"

Part = TypeVar("Part")
Rows = Iterator[tuple[int, list[str]]]
"""Line numbers with their cells."""


class Coded(NamedTuple):
    """Rows of one column. Row i holds labels[codes[i]], which is first seen on lines[codes[i]]."""

    labels: list[str]
    lines: list[int]
    codes: Counts


def read_columns(file: TextFile, columns: Sequence[str], dropped: Counter[str], missing: Collection[str] = ()) -> Rows:
    """The cells of `columns` or, with none, each line's value. Rows left out are counted in `dropped`, by reason."""
    with open_table(file) as (table, _):
        layout = find_layout(file, table, columns)
        picker = _Picker(file, layout, dropped, missing)
        yield from picker.rows(picker.below_header(table.records(layout.dialect, layout.positions)))


def read_values(file: TextFile, dropped: Counter[str], missing: Collection[str] = ()) -> Iterator[tuple[int, str]]:
    return ((line, cells[0]) for line, cells in read_columns(file, [], dropped, missing))


def read_coded(
    file: TextFile, column: str | None, dropped: Counter[str], missing: Collection[str] = ()
) -> Iterator[Coded]:
    """The same rows as `read_columns` gives of one column, many times faster where its cells repeat."""
    with open_table(file) as (table, _):
        layout = find_layout(file, table, [] if column is None else [column])
        picker = _Picker(file, layout, dropped, missing)

        def shortcut(block: str, line: int) -> RepeatedCells | None:
            return find_repeated_cells(layout, block, line) if picker.is_below_header else None

        parts: Iterator[Record | RepeatedCells]
        if isinstance(table, DelimitedText):
            parts = table.records_or(layout.dialect, shortcut)
        else:
            parts = table.records(layout.dialect, layout.positions)
        for are_blocks, alike in groupby(picker.below_header(parts), lambda part: isinstance(part, RepeatedCells)):
            group: Iterator[Any] = alike
            yield from map(picker.coded, group) if are_blocks else _in_batches(picker.rows(group))


def read_coded_columns(
    file: TextFile, columns: Sequence[str], dropped: Counter[str], missing: Collection[str] = ()
) -> Iterator[list[Coded]]:
    """Batches of aligned columns. With no columns, the one column is each line's value."""
    if len(columns) < 2:
        yield from ([batch] for batch in read_coded(file, columns[0] if columns else None, dropped, missing))
        return
    rows = read_columns(file, columns, dropped, missing)
    while batch := list(islice(rows, ROWS_PER_BATCH)):
        for_each = (_in_batches((line, [cells[at]]) for line, cells in batch) for at in range(len(columns)))
        yield list(map(next, for_each))


def describe_account(file: TextFile, kept: int, dropped: dict[str, int], became: str = "users") -> str:
    """What became of a file that was read to its end, of which `kept` rows were used. It has no full stop."""
    return f"{file.name}: {kept:,} rows became {became}" + (f"; {describe_dropped(dropped)}" if dropped else "")


def describe_dropped(dropped: dict[str, int]) -> str:
    total = sum(dropped.values())
    reasons = ", ".join(f"{count:,} {reason}" for reason, count in dropped.items() if count)
    return f"dropped {total:,} {'row' if total == 1 else 'rows'} ({reasons})"


def _in_batches(rows: Rows) -> Iterator[Coded]:
    while batch := list(islice(rows, ROWS_PER_BATCH)):
        lines: dict[str, int] = {}
        for line, (label,) in batch:
            lines.setdefault(label, line)
        codes = {label: code for code, label in enumerate(lines)}
        yield Coded(list(lines), list(lines.values()), np.array([codes[label] for _, (label,) in batch]))


class _Picker:
    """Takes the wanted cells from each record, or counts why it does not."""

    def __init__(self, file: TextFile, layout: Layout, dropped: Counter[str], missing: Collection[str]) -> None:
        self.file, self.layout, self.dropped = file, layout, dropped
        self.missing = MissingCells(missing, file.expected or ())
        self.is_below_header = False
        self._labels: dict[bytes, str] = {}
        name = layout.header[layout.positions[0]] if layout.header else None
        # In a table of one column, only the domain can tell a repeated header from a value.
        self._name = None if layout.width == 1 and name in (file.expected or ()) else name

    def below_header(self, parts: Iterator[Part]) -> Iterator[Part]:
        passed = sum(1 for _ in islice(parts, self.layout.first_row))
        if passed > 1:
            self.dropped["above the header"] += passed - 1
        self.is_below_header = True
        return parts

    def rows(self, records: Iterable[Record]) -> Rows:
        for line, row in records:
            cells = self._cells(line, row)
            if reason := self._reason_to_drop(cells, row):
                self.dropped[reason] += 1
            else:
                yield line, cells

    def coded(self, block: RepeatedCells) -> Coded:
        if len(self._labels) > MOST_REMEMBERED_CELLS:
            self._labels.clear()
        lines = [block.first_line + row for row in block.examples]
        for cell, row, line in zip(block.cells, block.examples, lines, strict=True):
            if cell not in self._labels:
                (self._labels[cell],) = self._cells(line, split(block.line(row), self.layout.dialect))
        labels = [self._labels[cell] for cell in block.cells]
        # Whether these are dropped, and why, depends on the rest of the row.
        doubtful = np.array([label in self.missing or self._is_name(label) for label in labels])
        if not doubtful.any():
            return Coded(labels, lines, block.codes)
        kept = np.ones(len(block.codes), np.bool_)
        kept[self._drop(block, labels, np.flatnonzero(doubtful.take(block.codes)))] = False
        kept_codes = block.codes[kept]
        used = np.bincount(kept_codes, minlength=len(labels)) > 0
        codes = np.flatnonzero(used).tolist()
        return Coded([labels[at] for at in codes], [lines[at] for at in codes], (used.cumsum() - 1).take(kept_codes))

    def _drop(self, block: RepeatedCells, labels: list[str], rows: Counts) -> Counts:
        """Counts and returns those of `rows` that are dropped. One with no value that shows text is not parsed."""
        codes, dialect = block.codes[rows], self.layout.dialect
        not_empty = np.array(list(map(bool, labels))).take(codes) | block.have_text(rows, dialect.delimiter)
        in_bulk = np.array([label in self.missing for label in labels]).take(codes) & not_empty
        in_bulk[in_bulk.argmax()] = False  # So that reasons are listed in the order that they first occur.
        dropped = in_bulk.copy()
        for at in np.flatnonzero(~in_bulk).tolist():
            if reason := self._reason_to_drop([labels[codes[at]]], split(block.line(rows[at]), dialect)):
                self.dropped[reason] += 1
                dropped[at] = True
        if in_bulk.any():
            self.dropped[MISSING] += int(in_bulk.sum())
        return np.asarray(rows[dropped])

    def _cells(self, line: int, row: list[str]) -> list[str]:
        width = self.layout.width
        if len(row) > width and any(map(str.strip, row[width:])):
            cure = f"Put quotes around cells that hold {self.layout.dialect.delimiter!r}, or name every column."
            raise self.file.error(line, f"the row has {len(row)} cells and the table {width}. {cure}")
        return [self.file.clean(row[at], line) if at < len(row) else "" for at in self.layout.positions]

    def _is_name(self, label: str) -> bool:
        if self._name is None or self._name.isascii():
            return label == self._name
        return label == self._name or label in self.file.spellings(self._name)

    def _reason_to_drop(self, cells: list[str], row: list[str]) -> str | None:
        if any(cell in self.missing for cell in cells):
            return MISSING if any(map(trim, row)) else "empty"
        if self._is_name(cells[0]) and [trim(cell) for cell in row[: self.layout.width]] == self.layout.header:
            return "repeating the header"
        return None
