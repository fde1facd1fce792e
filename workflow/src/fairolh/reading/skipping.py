"""Leaves out the rows that the user names at either end of a table. Empty rows do not count towards them."""

from collections import Counter, deque
from collections.abc import Iterator

from fairolh.reading.picking import EMPTY
from fairolh.reading.repeated_cells import RepeatedCells
from fairolh.reading.spans import Span
from fairolh.reading.table import Dialect, Record
from fairolh.reading.text import trim

SKIPPED_FIRST, SKIPPED_LAST = "skipped at the top", "skipped at the end"
Part = Record | RepeatedCells | Span


def skip_first(parts: Iterator[Part], count: int, dropped: Counter[str]) -> None:
    """Uses them up. They must come as records."""
    while count and (record := next(parts, None)) is not None:
        assert isinstance(record, Record)
        count -= _drop(record, SKIPPED_FIRST, dropped)


def without_last(parts: Iterator[Part], count: int, dialect: Dialect, dropped: Counter[str]) -> Iterator[Part]:
    """Holds parts back until enough rows are known to follow them."""
    held: deque[tuple[Part, int]] = deque()
    held_rows = 0
    for part in parts:
        rows = _fewest_filled_rows(part, dialect)
        held.append((part, rows))
        held_rows += rows
        while held_rows - held[0][1] >= count:
            oldest, rows = held.popleft()
            held_rows -= rows
            yield oldest
    tail = [part for part, _ in held]
    while count and tail:
        last = tail.pop()
        if isinstance(last, Record):
            count -= _drop(last, SKIPPED_LAST, dropped)
        elif isinstance(last, RepeatedCells):
            tail.extend(last.records(dialect))
        else:
            rows = last.stop - last.start
            if rows > 1:
                tail.append(last._replace(stop=last.stop - 1))
            tail.append(last.record(rows - 1))
    yield from tail


def _fewest_filled_rows(part: Part, dialect: Dialect) -> int:
    if isinstance(part, Record):
        return int(_is_filled(part))
    if isinstance(part, RepeatedCells):
        return part.fewest_filled_rows(dialect.delimiter)
    return part.fewest_filled_rows()


def _drop(record: Record, reason: str, dropped: Counter[str]) -> int:
    """Returns how many of the rows to skip that was."""
    is_filled = _is_filled(record)
    dropped[reason if is_filled else EMPTY] += 1
    return int(is_filled)


def _is_filled(record: Record) -> bool:
    return any(map(trim, record.cells))
