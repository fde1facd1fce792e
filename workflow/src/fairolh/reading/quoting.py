"""Tells a quote that encloses a cell from a stray one, which would swallow the rows up to the next quote."""

import csv
from collections.abc import Iterable

from fairolh.escaping import NUMBER
from fairolh.reading.table import Dialect, Record
from fairolh.reading.text import TextFile

OFTEN_UNQUOTED = ("\t", "::")
"""Cells seldom hold these delimiters, so many programs that write them never quote."""
FEWEST_TO_REPEAT = 4
QUOTING = "--quoting (`quoting: true` for a dataset)"
NO_QUOTING = "--no-quoting (`quoting: false` for a dataset)"


def shows_quoting(head: Iterable[Record], delimiter: str, width: int) -> bool:
    """Swallowed rows put both line ends and delimiters into a cell. One without the other was quoted on purpose."""
    cells = (cell for _, row in head if len(row) == width for cell in row)
    return any(("\n" in cell) != (delimiter in cell) for cell in cells)


class QuoteJudge:
    """Decides on the records that have other rows or cells with quoting than without.

    Attributes:
        width: How many cells a row has, or 1 if that is no evidence.
        header_line: Records up to this line were read with quoting when the header was found.
        is_quoted: Whether the file's head shows that its writer quotes.
    """

    def __init__(
        self, file: TextFile, dialect: Dialect, width: int = 1, header_line: int = 0, is_quoted: bool = False
    ) -> None:
        self.file, self.dialect, self.width = file, dialect, width
        self.header_line, self.is_quoted = header_line, is_quoted
        self._said: set[str] = set()

    def is_stray(self, line: int, lines: list[str], cells: list[str] | None) -> bool:
        """With quoting, `lines` are one record of `cells`, or None if a quote stays open. Stops if it cannot tell."""
        if self.file.quoting is not None or line <= self.header_line:
            return False
        if self.width == 1:
            if cells is not None and len(lines) > 1:
                self._say_cell(line)
            return False
        plain = [text.split(self.dialect.delimiter) for text in lines if text.strip()]
        rows = [[cell.strip() for cell in row] for row in plain if len(row) == self.width]
        if len(rows) == len(plain) and self.dialect.delimiter in OFTEN_UNQUOTED and not self.is_quoted:
            self._say_once(
                line,
                "was read as an ordinary character, as are others like it, since each line up to the next quote is "
                f"a whole row. If it encloses a cell, give {QUOTING}.",
            )
            return True
        if cells is not None and len(lines) > 1:
            self._doubt_cell(line, lines, cells, rows if 2 * len(rows) > len(plain) else [])
        return False

    def _doubt_cell(self, line: int, lines: list[str], cells: list[str], rows: list[list[str]]) -> None:
        """`rows` are the lines as rows of their own, if most of them can be."""
        is_sound = len(cells) == self.width and self._is_well_formed(lines)
        if is_sound and not rows:
            return
        are_alike = any(map(self._are_alike, zip(*rows, strict=True)))
        if is_sound and self.is_quoted:
            if are_alike:
                self._say_cell(line)
            return
        if are_alike or (rows and not is_sound):
            raise self.file.error(
                line,
                f"a quote joins {len(lines):,} lines that look like rows of their own. If they are, give "
                f"{NO_QUOTING}. If they are one row, give {QUOTING}.",
            )
        self._say_cell(line)

    def _is_well_formed(self, lines: list[str]) -> bool:
        delimiter, quote, escape, _ = self.dialect
        if len(delimiter) > 1:
            return True  # The csv module cannot tell.
        reader = csv.reader(
            lines, delimiter=delimiter, quotechar=quote, escapechar=escape, skipinitialspace=True, strict=True
        )
        try:
            next(reader)
        except csv.Error:
            return False
        return True

    def _are_alike(self, column: tuple[str, ...]) -> bool:
        """Whether these read like cells of one column, and not like pieces of a text."""
        if all(column) and len(column) >= max(FEWEST_TO_REPEAT, 2 * len(set(column))):
            return True
        expected = self.file.expected or ()
        return all(map(NUMBER.fullmatch, column)) or all(cell in expected for cell in column)

    def _say_cell(self, line: int) -> None:
        self._say_once(line, f"was taken to open a cell of several lines. If they are rows, give {NO_QUOTING}.")

    def _say_once(self, line: int, what: str) -> None:
        if what not in self._said:
            self._said.add(what)
            self.file.assume(f"the quote on line {line} {what}")
