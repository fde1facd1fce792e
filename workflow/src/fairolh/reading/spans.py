"""Takes the wanted cells from batches of columns, looking at each distinct text once."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fairolh.reading.picking import EMPTY, MISSING, Coded, Picker
from fairolh.reading.table import Batch, Record

if TYPE_CHECKING:
    from fairolh.arrays import Counts


class Span(NamedTuple):
    """The rows of a batch from `start` up to `stop`. The column at `position` has been read."""

    batch: Batch
    start: int
    stop: int
    position: int

    def record(self, row: int) -> Record:
        """Rows are counted from the span's start."""
        return Record(self.batch.first_line + self.start + row, self.batch.cells(self.start + row))

    def fewest_filled_rows(self) -> int:
        texts, codes = self.batch.distinct(self.position)
        has_text = np.array([any(map(str.isalnum, text)) for text in texts])
        return int(has_text.take(codes[self.start : self.stop]).sum())


def pick_span(picker: Picker, span: Span) -> Iterator[list[Coded]]:
    """The same as the picker gives of the span's records, but for the order of the reasons to drop."""
    batch, rows = span.batch, np.arange(span.start, span.stop)
    if batch.width > picker.layout.width:  # A row may have too many cells.
        yield from picker.batches(map(span.record, range(len(rows))))
        return
    lines, columns = batch.first_line + rows, []
    for texts, codes in map(batch.distinct, picker.layout.positions):
        column = _in_order(texts, codes[span.start : span.stop], lines)
        columns.append(column._replace(labels=list(map(picker.file.clean, column.labels, column.lines))))
    kept = ~_drop(picker, span, columns)
    if kept.all():
        yield columns
    elif kept.any():
        yield [_in_order(labels, codes[kept], lines[kept]) for labels, _, codes in columns]


def _in_order(texts: list[str], codes: Counts, lines: Counts) -> Coded:
    """Keeps the texts that some row has, in the order of their first rows."""
    never = lines[-1] + 1
    first_lines = np.full(len(texts), never)
    np.minimum.at(first_lines, codes, lines)
    order = first_lines.argsort()
    used = order[: np.count_nonzero(first_lines < never)]
    return Coded([texts[code] for code in used.tolist()], first_lines[used].tolist(), order.argsort().take(codes))


def _drop(picker: Picker, span: Span, columns: list[Coded]) -> np.ndarray:
    """Counts and marks the rows that are dropped."""
    dropped = np.full(span.stop - span.start, picker.keep_gaps)
    for labels, _, codes in columns:
        is_missing = np.array([label in picker.missing for label in labels])
        if picker.keep_gaps:
            dropped &= is_missing.take(codes)
        elif is_missing.any():
            dropped |= is_missing.take(codes)
    if len(rows := np.flatnonzero(dropped)):
        missing_count = len(rows)
        for labels, _, codes in columns:
            rows = rows[np.array([not label for label in labels]).take(codes[rows])]
        empty_count = int(span.batch.are_blank(span.start + rows).sum())
        picker.dropped.update(+Counter({MISSING: missing_count - empty_count, EMPTY: empty_count}))
    labels, _, codes = columns[0]
    is_name = np.array(list(map(picker.is_name, labels)))
    if is_name.any():
        for row in np.flatnonzero(is_name.take(codes) & ~dropped).tolist():
            dropped[row] = not list(picker.rows([span.record(row)]))
    return dropped
