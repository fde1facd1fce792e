"""Reads columns of a table in any format, and files with one value a line."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from itertools import groupby
from typing import Any

from fairolh.reading.account import describe_account
from fairolh.reading.body import Body
from fairolh.reading.formats import open_table
from fairolh.reading.header import find_layout
from fairolh.reading.picking import Coded, Picker, Rows
from fairolh.reading.repeated_cells import RepeatedCells
from fairolh.reading.spans import Span, pick_span
from fairolh.reading.text import Tally, TextFile

__all__ = ["Coded", "describe_account", "read_coded", "read_coded_columns", "read_columns", "read_values"]


def read_columns(file: TextFile, columns: Sequence[str], dropped: Counter[str], missing: Collection[str] = ()) -> Rows:
    """The cells of `columns` or, with none, each line's value. Rows left out are counted in `dropped`, by reason."""
    file.tally = Tally()
    with open_table(file, columns) as (table, _):
        layout = find_layout(file, table, columns)
        yield from Picker(file, layout, dropped, missing).rows(Body(file, table, layout, dropped).records())


def read_values(file: TextFile, dropped: Counter[str], missing: Collection[str] = ()) -> Iterator[tuple[int, str]]:
    return ((line, cells[0]) for line, cells in read_columns(file, [], dropped, missing))


def read_coded_columns(
    file: TextFile,
    columns: Sequence[str],
    dropped: Counter[str],
    missing: Collection[str] = (),
    keep_gaps: bool = False,
) -> Iterator[list[Coded]]:
    """The same rows as `read_columns` gives, in batches of aligned columns. Many times faster where cells repeat."""
    file.tally = Tally()
    with open_table(file, columns) as (table, _):
        layout = find_layout(file, table, columns)
        picker = Picker(file, layout, dropped, missing, keep_gaps)
        for kind, alike in groupby(Body(file, table, layout, dropped).parts(), type):
            parts: Iterator[Any] = alike
            if kind is RepeatedCells:
                yield from ([picker.coded(block)] for block in parts)
            elif kind is Span:
                for span in parts:
                    yield from pick_span(picker, span)
            else:
                yield from picker.batches(parts)


def read_coded(
    file: TextFile, column: str | None, dropped: Counter[str], missing: Collection[str] = ()
) -> Iterator[Coded]:
    """One column or, with none, each line's value."""
    for (batch,) in read_coded_columns(file, [] if column is None else [column], dropped, missing):
        yield batch
