"""Parses text into records, with the csv module."""

import csv
import io
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice
from typing import Protocol, TypeVar

from fairolh.errors import FairOLHError
from fairolh.reading.quoting import NO_QUOTING, QuoteJudge
from fairolh.reading.table import HEAD_RECORDS, Dialect, Record, Table
from fairolh.reading.text import MAX_LINE_LENGTH, Tally, TextFile

DELIMITERS = ",;\t|"
DOUBLE_COLON = "::"
UNIT_SEPARATOR = "\x1f"
"""Stands in for the double colon, since parsers take one character."""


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

    def as_told(self, dialect: Dialect) -> Dialect:
        """With no quote, if the user has turned quoting off."""
        return dialect._replace(quote="", escape=None) if self.file.quoting is False else dialect

    def head(self, dialect: Dialect) -> list[Record]:
        records: list[Record] = []
        parser = _Parser(self.file, iter(self._first), self.as_told(dialect), None, Tally())
        with suppress(FairOLHError):  # The head may end inside a cell, and the dialect may be the wrong one.
            records.extend(islice(parser.parts(lambda *_: None), HEAD_RECORDS))
        return records

    def records(self, dialect: Dialect, wanted: Sequence[int] | None = None) -> Iterator[Record]:
        return self.records_or(dialect, lambda *_: None, QuoteJudge(self.file, dialect))

    def records_or(
        self, dialect: Dialect, shortcut: Callable[[str, int], Shortcut | None], judge: QuoteJudge
    ) -> Iterator[Record | Shortcut]:
        """Offers `shortcut` each block that starts a record, with its first line's number. None declines it."""
        self.file.tally.is_text = True
        return _Parser(self.file, self.blocks(), self.as_told(dialect), judge, self.file.tally).parts(shortcut)


def split(line: str, dialect: Dialect) -> list[str]:
    """One line on its own."""
    return next(_rows([line.rstrip("\n")], dialect), [])


class _Parser:
    """Keeps the lines of the record at hand, so that they can be read again if its quote was a stray one."""

    def __init__(
        self, file: TextFile, blocks: Iterator[str], dialect: Dialect, judge: QuoteJudge | None, tally: Tally
    ) -> None:
        self.file, self.blocks, self.dialect, self.judge, self.tally = file, blocks, dialect, judge, tally
        self._waiting: deque[str] = deque()
        self._taken: list[str] = []
        self._ran_out = False
        self._rows = _rows(self._lines(), dialect)

    def parts(self, shortcut: Callable[[str, int], Shortcut | None]) -> Iterator[Record | Shortcut]:
        line, width, taken = 1, self.judge.width if self.judge else 0, self._taken
        for block in self.blocks:
            if (whole := shortcut(block, line)) is not None:
                line += whole.line_count
                yield whole
                continue
            self._waiting.extend(io.StringIO(block))
            while self._waiting:
                taken.clear()
                try:
                    cells = next(self._rows)
                except csv.Error:
                    cells, self._ran_out = [], True
                if self._ran_out or len(taken) > 1 or (len(cells) < width and self.dialect.quote in taken[0]):
                    cells = self._settle(line, None if self._ran_out else cells)
                yield Record(line, cells)
                line += len(taken)

    def _lines(self) -> Iterator[str]:
        """Goes on into the next block only when a cell does."""
        while True:
            if not self._waiting:
                self._waiting.extend(io.StringIO(next(self.blocks, "")))
            if not self._waiting:
                self._ran_out = True
                return
            self._taken.append(self._waiting.popleft())
            yield self._taken[-1]

    def _settle(self, line: int, cells: list[str] | None) -> list[str]:
        """For a record that quotes have shaped. It has no `cells` if one stays open."""
        if self.judge and self.judge.is_stray(line, self._taken, cells):
            self._waiting.extendleft(reversed(self._taken[1:]))
            del self._taken[1:]
            self._ran_out, self._rows = False, _rows(self._lines(), self.dialect)
            return split(self._taken[0], self.dialect._replace(quote="", escape=None))
        if cells is None:
            cure = f"Close it, write it twice ({self.dialect.quote * 2}) inside a quoted cell, or give {NO_QUOTING}."
            raise self.file.error(line, f"a quote is never closed. {cure}")
        self.tally.further_lines += len(self._taken) - 1
        return cells


def _rows(lines: Iterable[str], dialect: Dialect) -> Iterator[list[str]]:
    if not dialect.delimiter:
        return _whole_lines(iter(lines), dialect)
    if dialect.delimiter == DOUBLE_COLON:
        marked = (line.replace(DOUBLE_COLON, UNIT_SEPARATOR) for line in lines)
        rows = _rows(marked, dialect._replace(delimiter=UNIT_SEPARATOR))
        return ([cell.replace(UNIT_SEPARATOR, DOUBLE_COLON) for cell in row] for row in rows)
    return csv.reader(
        lines,
        delimiter=dialect.delimiter,
        quotechar=dialect.quote or None,
        quoting=csv.QUOTE_MINIMAL if dialect.quote else csv.QUOTE_NONE,
        escapechar=dialect.escape,
        skipinitialspace=True,
    )


def _whole_lines(lines: Iterator[str], dialect: Dialect) -> Iterator[list[str]]:
    """A list that people type has commas and quotes in it as they stand. Only a cell that is quoted whole is parsed."""
    quote = dialect.quote
    for line in lines:
        text = line.strip().rstrip(dialect.padding)
        if not quote or not text.startswith(quote):
            yield [text]
            continue
        if quote not in text[1:].replace(2 * quote, ""):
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
