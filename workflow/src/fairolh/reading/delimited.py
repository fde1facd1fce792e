"""Parses text into records, with the csv module."""

import csv
import io
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice
from typing import Protocol, TypeVar

from fairolh.errors import FairOLHError
from fairolh.reading.table import HEAD_RECORDS, Dialect, Record, Table
from fairolh.reading.text import MAX_LINE_LENGTH, TextFile

DELIMITERS = ",;\t|"


class WholeBlock(Protocol):
    @property
    def line_count(self) -> int: ...


Shortcut = TypeVar("Shortcut", bound=WholeBlock)


class DelimitedText(Table):
    is_text = True

    def __init__(self, file: TextFile, blocks: Iterator[str]) -> None:
        csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE_LENGTH))
        self.file, self._rest = file, blocks
        self._first: list[str] = []
        while sum(block.count("\n") for block in self._first) < HEAD_RECORDS and (block := next(blocks, "")):
            self._first.append(block)

    @property
    def first_lines(self) -> list[str]:
        return list(islice(chain.from_iterable(map(io.StringIO, self._first)), HEAD_RECORDS))

    def blocks(self) -> Iterator[str]:
        return chain(self._first, self._rest)

    def head(self, dialect: Dialect) -> list[Record]:
        records: list[Record] = []
        with suppress(FairOLHError):  # The head may end inside a cell, and the dialect may be the wrong one.
            records.extend(islice(_parse(self.file, iter(self._first), dialect, lambda *_: None), HEAD_RECORDS))
        return records

    def records(self, dialect: Dialect, wanted: Sequence[int] | None = None) -> Iterator[Record]:
        return _parse(self.file, self.blocks(), dialect, lambda *_: None)

    def records_or(
        self, dialect: Dialect, shortcut: Callable[[str, int], Shortcut | None]
    ) -> Iterator[Record | Shortcut]:
        """Offers `shortcut` each block that starts a record, with its first line's number. None declines it."""
        return _parse(self.file, self.blocks(), dialect, shortcut)


def split(line: str, dialect: Dialect) -> list[str]:
    """One line on its own."""
    return next(_rows([line.rstrip("\n")], dialect), [])


def _parse(
    file: TextFile, blocks: Iterator[str], dialect: Dialect, shortcut: Callable[[str, int], Shortcut | None]
) -> Iterator[Record | Shortcut]:
    waiting: deque[str] = deque()
    number, ended = 1, False

    def lines() -> Iterator[str]:
        """Goes on into the next block only when a cell does."""
        nonlocal number, ended
        while True:
            if not waiting:
                waiting.extend(io.StringIO(next(blocks, "")))
            if not waiting:
                ended = True
                return
            number += 1
            yield waiting.popleft()

    rows = _rows(lines(), dialect)
    for block in blocks:
        if (taken := shortcut(block, number)) is not None:
            number += taken.line_count
            yield taken
            continue
        waiting.extend(io.StringIO(block))
        while waiting:
            first = number
            try:
                cells = next(rows)
            except csv.Error:
                ended = True
            if ended:
                cure = f"Close it, or write it twice ({dialect.quote * 2}) inside a quoted cell."
                raise file.error(first, f"a quote is never closed. {cure}")
            yield Record(first, cells)


def _rows(lines: Iterable[str], dialect: Dialect) -> Iterator[list[str]]:
    if not dialect.delimiter:
        return _whole_lines(iter(lines), dialect)
    return csv.reader(
        lines, delimiter=dialect.delimiter, quotechar=dialect.quote, escapechar=dialect.escape, skipinitialspace=True
    )


def _whole_lines(lines: Iterator[str], dialect: Dialect) -> Iterator[list[str]]:
    """A list that people type has commas and quotes in it as they stand. Only a cell that is quoted whole is parsed."""
    quote = dialect.quote
    for line in lines:
        text = line.strip().rstrip(dialect.padding)
        if text.startswith(quote) and text.count(quote) % 2 and quote not in text[1:].replace(2 * quote, ""):
            text = line.lstrip()
            while text.count(quote) % 2:
                if len(text) > MAX_LINE_LENGTH or not (more := next(lines, "")):
                    raise csv.Error
                text += more
            text = text.rstrip().rstrip(dialect.padding)
            if not _is_quoted(text, quote):
                raise csv.Error
        yield [text[1:-1].replace(2 * quote, quote) if _is_quoted(text, quote) else text]


def _is_quoted(text: str, quote: str) -> bool:
    return len(text) > 1 and text[0] == text[-1] == quote and quote not in text[1:-1].replace(2 * quote, "")
