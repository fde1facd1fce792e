"""Streams the reports of one file."""

import io
import math
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from urllib.parse import unquote

import numpy as np

from fairolh.errors import FairOLHError
from fairolh.exchange.collection import Collection
from fairolh.exchange.domain import WHOLE_NUMBER, Domain
from fairolh.longitudinal.loloha import LOLOHA
from fairolh.protocols.choice import protocol_named
from fairolh.protocols.protocol import Protocol, build_protocol
from fairolh.protocols.reports import Reports
from fairolh.reading.code_pages import count_lines
from fairolh.reading.delimited import DELIMITERS, DelimitedText, split
from fairolh.reading.formats import open_table
from fairolh.reading.header import HEADER_SEARCH_RECORDS, Layout, positions_of
from fairolh.reading.table import Dialect, Table
from fairolh.reading.text import TextFile

MAGIC, VERSION = "fairolh-reports", 1
COLUMNS = ("seed", "bucket")
ROWS_PER_BATCH = 1 << 16
THROUGH_A_FLOAT = re.compile(r"\d([.,]\d+)?[eE]\+?(1[0-9]|0?[5-9])|\d{16,20}[.,]0+")
SPREADSHEET = (
    "A spreadsheet rounds long seeds, and they cannot be restored. Use the file as it was first written, and do not "
    "save it from a spreadsheet."
)


class ReportReader:
    """Reads a report file, several joined end to end, or a plain `seed,bucket` table.

    Attributes:
        unreadable: How many rows are not reports, by reason.
        notices: What the user should know: the first unreadable row, and files with too few or too many rows.
        section_line: Where the part that is being read starts. Each header starts one.
        seeded: Whether a header marks its reports as made with --seed or an rng.
        bytes_read: Of the file as it lies on disk.
    """

    def __init__(self, file: TextFile, plain: Collection | None = None) -> None:
        self.file, self._plain = file, plain
        self.unreadable: Counter[str] = Counter()
        self.notices: list[str] = []
        self.seeded = False
        self.section_line = self.bytes_read = self._line = 0
        self._readable = self._rounded = self._long_seeds = self._long_seeds_ending_in_zero = 0
        self._pending: list[tuple[int, int]] = []
        self._start_section(None)

    @property
    def declared(self) -> int | None:
        """How many reports the present header says there are."""
        count = WHOLE_NUMBER.fullmatch((self._fields or {}).get("reports", ""))
        return int(count[1]) if count else None

    def __iter__(self) -> Iterator[tuple[Collection, Reports]]:
        with open_table(self.file) as (table, source):
            for part in self._read_text(table) if isinstance(table, DelimitedText) else self._read_cells(table):
                self.bytes_read = source.count
                yield part
        self._end_section()
        self._refuse_wreckage()

    def _read_text(self, table: DelimitedText) -> Iterator[tuple[Collection, Reports]]:
        """Line by line, since files that were joined may differ in their delimiter."""
        for block in table.blocks():
            if (pairs := self._parse_quickly(block)) is not None:
                yield from self._hand_over(pairs)
                continue
            for line in io.StringIO(block):
                self._line += 1
                if line.lstrip(' "\ufeff').startswith("#"):
                    yield from self._hand_over_pending()
                    self._read_comment(line)
                elif self._layout and "seed" not in line.lower():
                    self._read_row(split(line, self._layout.dialect), line.endswith("\n"))
                else:
                    yield from self._read_header_or_row({Dialect(d): split(line, Dialect(d)) for d in DELIMITERS})
            yield from self._hand_over_pending()

    def _read_cells(self, table: Table) -> Iterator[tuple[Collection, Reports]]:
        for self._line, cells in table.records(Dialect()):
            if cells and cells[0].lstrip().startswith("#"):
                yield from self._hand_over_pending()
                self._read_comment(cells[0])
            elif self._layout and not any("seed" in cell.lower() for cell in cells):
                self._read_row(cells)
            else:
                yield from self._read_header_or_row({Dialect(): cells})
            if len(self._pending) >= ROWS_PER_BATCH:
                yield from self._hand_over_pending()
        yield from self._hand_over_pending()

    def _hand_over_pending(self) -> Iterator[tuple[Collection, Reports]]:
        pairs, self._pending = np.array(self._pending, np.uint64).reshape(-1, 2), []
        return self._hand_over(pairs)

    def _hand_over(self, pairs: np.ndarray) -> Iterator[tuple[Collection, Reports]]:
        if self._collection:
            long_seeds = pairs[pairs[:, 0] >= 10**17, 0]
            self._readable, self._long_seeds = self._readable + len(pairs), self._long_seeds + len(long_seeds)
            self._long_seeds_ending_in_zero += int(np.count_nonzero(long_seeds % 10 == 0))
            yield self._collection, Reports(pairs[:, 0], np.minimum(pairs[:, 1], 2**32 - 1))

    def _start_section(self, fields: dict[str, str] | None) -> None:
        self._fields, self._rows, self.section_line = fields, 0, self._line
        self._labels: list[str] = []
        self._above_header: list[list[str]] = []
        self._layout: Layout | None = None
        self._collection: Collection | None = None

    def _end_section(self) -> None:
        if not self._layout:
            raise self._no_header()
        self.seeded |= (self._fields or {}).get("seeded") == "yes"
        if self.declared not in (None, self._rows):
            self.notices.append(
                f"{self.file.name} declares {self.declared:,} reports but has {self._rows:,}: it was cut or edited."
            )

    def _read_comment(self, line: str) -> None:
        text = line.strip(DELIMITERS + ' "\n\ufeff').lstrip("# ")
        key, equals, value = (part.strip() for part in text.partition("="))
        if text.lower().startswith(MAGIC):
            if (version := text[len(MAGIC) :].strip()) != str(VERSION):
                cure = "Upgrade fairolh to read it."
                raise self.file.error(self._line, f"format version {version!r} is not known to this release. {cure}")
            if self._layout:
                self._end_section()
            self._start_section({})
        elif equals and self._fields is not None and not self._layout:
            if key == "label":
                self._labels.append(unquote(self.file.clean(value, self._line)))
            elif self._fields.setdefault(key.lower(), value) != value:
                raise self.file.error(self._line, f"{key} is given twice. Restore the file's header.")
        elif equals and key == "protocol":
            raise self.file.error(self._line, f"the line `# {MAGIC} {VERSION}` is missing above. Restore the header.")

    def _read_header_or_row(self, readings: dict[Dialect, list[str]]) -> Iterator[tuple[Collection, Reports]]:
        for dialect, cells in readings.items():
            seeds, buckets = (positions_of(self.file, column, cells) for column in COLUMNS)
            if len(seeds) > 1 or len(buckets) > 1:
                raise self.file.error(self._line, "two columns have one name. Rename all but one.")
            if seeds and buckets:
                yield from self._hand_over_pending()
                self.section_line = self._line if self._layout else self.section_line
                self._layout = Layout(dialect, 0, cells, seeds + buckets, len(cells))
                self._collection = self._collection or self._describe()
                return
        if self._layout:
            self._read_row(readings[self._layout.dialect])
        elif any(cell.strip(" \x1a") for cell in max(readings.values(), key=len)):
            self._above_header.append(max(readings.values(), key=len))
            if len(self._above_header) > HEADER_SEARCH_RECORDS:
                raise self._no_header()

    def _read_row(self, row: list[str], is_whole: bool = True) -> None:
        assert self._layout
        cells = [cell.strip() for cell in row]
        if not "".join(cells).strip(DELIMITERS + "\x1a"):
            return
        self._rows += 1
        texts = [cells[at] if at < len(cells) else "" for at in self._layout.positions]
        seed, bucket = map(_whole, texts)
        if not is_whole and self._rows < (self.declared or 0):
            reason = "cut short"
        elif seed is None or bucket is None or any(cells[self._layout.width :]):
            reason = "not two whole numbers"
            self._rounded += bool(THROUGH_A_FLOAT.fullmatch(texts[0]))
        elif seed >= 2**64:
            reason = "seed over 64 bits"
        else:
            self._pending.append((seed, min(bucket, 2**32 - 1)))
            return
        if not self.unreadable:
            shown = ",".join(cells)[:60]
            self.notices.append(str(self.file.error(self._line, f"{shown!r} is the first unreadable row.")))
        self.unreadable[reason] += 1

    def _parse_quickly(self, block: str) -> np.ndarray | None:
        """Reads a block of nothing but well-formed rows at once. Anything else is left to be read line by line."""
        if not self._layout:
            return None
        delimiter = self._layout.dialect.delimiter
        plain = block.isascii() and not block.encode().translate(None, f"0123456789\n {delimiter}".encode())
        if not plain or not block.endswith("\n") or delimiter not in block:
            return None
        try:
            table = np.loadtxt(io.StringIO(block), np.uint64, delimiter=delimiter, ndmin=2)
        except (ValueError, OverflowError):
            return None
        if table.shape[1] != self._layout.width:
            return None
        self._line, self._rows = self._line + count_lines(block), self._rows + len(table)
        return table[:, self._layout.positions]

    def _describe(self) -> Collection:
        if self._fields is None:
            if not self._plain:
                raise FairOLHError(
                    f"{self.file.name} does not describe its protocol. Give --epsilon and --domain-size."
                )
            return self._plain
        fields = self._fields
        try:
            size, kind = int(fields["domain_size"]), self._protocol_named(fields["protocol"])
            parameters = {key: parse(fields[key]) for key, parse in {"g": int, **kind.parameters}.items()}
            protocol = build_protocol(kind, float(fields["epsilon"]), size, parameters)
            loloha = _loloha_of(protocol, fields) if "epsilon_infinity" in fields else None
            if self._labels and not len(self._labels) == len(set(self._labels)) == size:
                raise ValueError(f"it has {len(set(self._labels))} distinct labels for {size} values")
        except (KeyError, ValueError) as error:
            fault = f"it lacks {error}" if isinstance(error, KeyError) else str(error).rstrip(".")
            raise FairOLHError(f"The header of {self.file.name} is damaged or too new: {fault}. Restore it.") from None
        return Collection(loloha or protocol, Domain(size, tuple(self._labels) or None))

    def _protocol_named(self, name: str) -> type[Protocol]:
        """A file never names code to load. A caller's own protocol is known only if the caller passes it."""
        return type(self._plain.protocol) if self._plain and self._plain.protocol.name == name else protocol_named(name)

    def _refuse_wreckage(self) -> None:
        """An estimate from the few rows that survived would pass for one from the whole file."""
        unreadable, rows = self.unreadable.total(), self._readable + self.unreadable.total()
        # One long seed in ten ends in 0 by chance. With 15 digits kept, all do.
        zeroed = self._long_seeds_ending_in_zero if self._long_seeds_ending_in_zero > 8 + self._long_seeds / 2 else 0
        if zeroed or 20 * self._rounded > rows:
            raise FairOLHError(
                f"{zeroed + self._rounded:,} of the {rows:,} seeds in {self.file.name} are rounded. {SPREADSHEET}"
            )
        if 2 * unreadable > rows:
            cure = "Seeds and buckets must be plain digits, without separators. Use the file as it was first written."
            raise FairOLHError(f"{unreadable:,} of {rows:,} rows are no reports. {self.notices[0]} {cure}")

    def _no_header(self) -> FairOLHError:
        if not self._above_header:
            return FairOLHError(f"{self.file.name} is empty. It needs a header with 'seed' and 'bucket', then rows.")
        shown = ", ".join(ascii(cell.strip()[:40]) for cell in max(self._above_header[:10], key=len)[:30])
        return FairOLHError(f"{self.file.name} has no header with 'seed' and 'bucket'. Its columns seem to be {shown}.")


def holds_reports(path: str | Path) -> bool:
    """Whether the file starts as reports do, in any form that they are read in."""
    if not Path(path).is_file():
        return False
    file = TextFile(path)
    try:
        with open_table(file) as (table, _):
            heads = [islice(table.head(Dialect(delimiter)), HEADER_SEARCH_RECORDS) for delimiter in DELIMITERS]
            rows = [cells for head in heads for _, cells in head if cells]
    except FairOLHError:
        with Path(path).open("rb") as stream:
            start = stream.read(4096)
        # What cannot be looked into may be reports: a cut archive, or a workbook of several sheets.
        return MAGIC.encode() in start or start.startswith((b"\x1f\x8b", b"PK\x03\x04", b"PAR1"))
    named = any(all(positions_of(file, column, cells) for column in COLUMNS) for cells in rows)
    return named or any(cells[0].lstrip("# ").lower().startswith(MAGIC) for cells in rows)


def _loloha_of(one_report: Protocol, fields: dict[str, str]) -> LOLOHA:
    loloha = LOLOHA(
        epsilon_infinity=float(fields["epsilon_infinity"]),
        epsilon_1=float(fields["epsilon_1"]),
        domain_size=one_report.domain_size,
        hashing=type(one_report),
        rho=one_report.rho,
        g=one_report.g,
    )
    if not math.isclose(loloha.one_report.epsilon, one_report.epsilon):
        raise ValueError("its epsilon does not follow from epsilon_infinity and epsilon_1")
    return loloha


def _whole(cell: str) -> int | None:
    """A long number with a decimal point has been through a float, and has lost the low bits that xxh32 uses."""
    number = WHOLE_NUMBER.fullmatch(cell)
    return int(number[1]) if number and (number.end(1) == len(cell) or int(number[1]) < 2**53) else None
