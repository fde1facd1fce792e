"""Leaves out the rows that the user names at either end of a table. Empty rows do not count towards them."""

from collections import Counter, deque
from collections.abc import Iterator

from fairolh.reading.repeated_cells import RepeatedCells
from fairolh.reading.table import Dialect, Record
from fairolh.reading.text import trim

SKIPPED_FIRST, SKIPPED_LAST = "skipped at the top", "skipped at the end"
Part = Record | RepeatedCells


def skip_first(parts: Iterator[Part], count: int, dropped: Counter[str]) -> None:
    """Uses them up. No block may be among them."""
    while count and (record := next(parts, None)) is not None:
        assert isinstance(record, Record)
        count -= _drop(record, SKIPPED_FIRST, dropped)


def without_last(parts: Iterator[Part], count: int, dialect: Dialect, dropped: Counter[str]) -> Iterator[Part]:
    """Holds parts back until enough rows are known to follow them."""
    held: deque[tuple[Part, int]] = deque()
    held_rows = 0
    for part in parts:
        rows = int(_is_filled(part)) if isinstance(part, Record) else part.fewest_filled_rows(dialect.delimiter)
        held.append((part, rows))
        held_rows += rows
        while held_rows - held[0][1] >= count:
            oldest, rows = held.popleft()
            held_rows -= rows
            yield oldest
    records: list[Record] = []
    for part, _ in held:
        records.extend([part] if isinstance(part, Record) else part.records(dialect))
    while count and records:
        count -= _drop(records.pop(), SKIPPED_LAST, dropped)
    yield from records


def _drop(record: Record, reason: str, dropped: Counter[str]) -> int:
    """Returns how many of the rows to skip that was."""
    is_filled = _is_filled(record)
    dropped[reason if is_filled else "empty"] += 1
    return int(is_filled)


def _is_filled(record: Record) -> bool:
    return any(map(trim, record.cells))
