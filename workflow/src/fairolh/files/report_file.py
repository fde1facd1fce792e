"""The report file: `# key=value` lines that describe the protocol, then CSV. docs/report-format.md defines it."""

import io
import re
from collections import Counter
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple
from urllib.parse import quote, unquote

import numpy as np

from fairolh.errors import FairOLHError
from fairolh.files.domain import WHOLE_NUMBER, Domain
from fairolh.files.tabular import DELIMITERS, HEADER_SEARCH_LINES, Header, find_header, split
from fairolh.files.text import TextFile
from fairolh.protocols.choice import protocol_named
from fairolh.protocols.protocol import Protocol, build_protocol
from fairolh.protocols.reports import Reports

MAGIC, VERSION = "fairolh-reports", 1
COLUMNS = ("seed", "bucket")
# Escaped in labels, so that each header line is one cell to a spreadsheet and comes back unchanged.
SPECIAL = re.compile(r'[%,;|"\x00-\x1f]')


class Collection(NamedTuple):
    """What clients and server must agree on."""

    protocol: Protocol
    domain: Domain


def write_header(stream: BinaryIO, collection: Collection, count: int) -> None:
    protocol = collection.protocol
    fields = {"protocol": protocol.name, "epsilon": protocol.epsilon, "domain_size": protocol.domain_size}
    fields |= {"g": protocol.g, **protocol.settings, "reports": count}
    lines = [f"# {MAGIC} {VERSION}", *(f"# {key}={value}" for key, value in fields.items())]
    lines += [
        "# label=" + SPECIAL.sub(lambda found: quote(found[0]), label) for label in collection.domain.labels or ()
    ]
    stream.write("\n".join([*lines, ",".join(COLUMNS), ""]).encode())


def write_rows(stream: BinaryIO, reports: Reports) -> None:
    numbers = np.column_stack([reports.seeds, reports.buckets]).ravel().tolist()
    stream.write(b"%d,%d\n" * len(reports) % tuple(numbers))


class ReportReader:
    """Streams a report file, several joined end to end, or a plain `seed,bucket` table.

    Attributes:
        unreadable: How many rows are not reports, by reason.
        notices: What the user should know: the first unreadable row, and files with too few or too many rows.
    """

    def __init__(self, file: TextFile, plain: Collection | None = None) -> None:
        self.file, self._plain = file, plain
        self.unreadable: Counter[str] = Counter()
        self.notices: list[str] = []
        self._line = 0
        self._start_section(None)

    def __iter__(self) -> Iterator[tuple[Collection, Reports]]:
        for block in self.file.blocks():
            if self._collection and (reports := self._parse_quickly(block)):
                yield self._collection, reports
                continue
            rows: list[tuple[int, int]] = []
            for line in io.StringIO(block):
                self._line += 1
                if line.lstrip(' "\ufeff').startswith("#"):
                    yield from self._hand_over(rows)
                    self._read_comment(line)
                elif line.strip(DELIMITERS + ' "\n\x1a') and (row := self._read_row(line)):
                    rows.append(row)
            yield from self._hand_over(rows)
        self._end_section()

    def _hand_over(self, rows: list[tuple[int, int]]) -> Iterator[tuple[Collection, Reports]]:
        if self._collection:
            yield self._collection, Reports(*np.array(rows, np.uint64).reshape(-1, 2).T)
        rows.clear()

    def _start_section(self, fields: dict[str, str] | None) -> None:
        self._fields, self._rows = fields, 0
        self._labels: list[str] = []
        self._above_header: list[str] = []
        self._header: Header | None = None
        self._collection: Collection | None = None

    def _end_section(self) -> None:
        if not self._header:
            find_header(self.file, self._above_header, COLUMNS)
        if self._declared() not in (None, self._rows):
            self.notices.append(
                f"{self.file.name} declares {self._declared():,} reports but has {self._rows:,}: it was cut or edited."
            )

    def _declared(self) -> int | None:
        count = WHOLE_NUMBER.fullmatch((self._fields or {}).get("reports", ""))
        return int(count[1]) if count else None

    def _read_comment(self, line: str) -> None:
        text = line.strip(DELIMITERS + ' "\n\ufeff').lstrip("# ")
        key, equals, value = (part.strip() for part in text.partition("="))
        if text.lower().startswith(MAGIC):
            if (version := text[len(MAGIC) :].strip()) != str(VERSION):
                cure = "Upgrade fairolh to read it."
                raise self.file.error(self._line, f"format version {version!r} is not known to this release. {cure}")
            if self._header:
                self._end_section()
            self._start_section({})
        elif equals and self._fields is not None and not self._header:
            if key == "label":
                self._labels.append(unquote(self.file.clean(value, self._line)))
            elif self._fields.setdefault(key.lower(), value) != value:
                raise self.file.error(self._line, f"{key} is given twice. Restore the file's header.")
        elif equals and key == "protocol":
            raise self.file.error(self._line, f"the line `# {MAGIC} {VERSION}` is missing above. Restore the header.")

    def _read_row(self, line: str) -> tuple[int, int] | None:
        if not self._header or "seed" in line.lower():
            try:
                self._header = find_header(self.file, [line], COLUMNS)
            except FairOLHError:
                if not self._header:
                    self._above_header.append(line)
                    if len(self._above_header) > HEADER_SEARCH_LINES:
                        find_header(self.file, self._above_header, COLUMNS)
                    return None
            else:
                self._collection = self._collection or self._describe()
                return None
        self._rows += 1
        cells = [cell.strip() for cell in split(line, self._header.delimiter)]
        seed, bucket = (_whole(cells[at]) if at < len(cells) else None for at in self._header.positions)
        if not line.endswith("\n") and self._rows < (self._declared() or 0):
            reason = "cut short"
        elif seed is None or bucket is None or any(cells[len(self._header.cells) :]):
            reason = "not two whole numbers"
        elif seed >= 2**64:
            reason = "seed over 64 bits"
        else:
            return seed, min(bucket, 2**32 - 1)
        if not self.unreadable:
            self.notices.append(str(self.file.error(self._line, f"{line.strip()[:60]!r} is the first unreadable row.")))
        self.unreadable[reason] += 1
        return None

    def _parse_quickly(self, block: str) -> Reports | None:
        """Reads a block of nothing but well-formed rows at once. Anything else is left to be read line by line."""
        assert self._header
        delimiter = self._header.delimiter
        plain = block.isascii() and not block.encode().translate(None, f"0123456789\n {delimiter}".encode())
        if not plain or not block.endswith("\n") or delimiter not in block:
            return None
        try:
            table = np.loadtxt(io.StringIO(block), np.uint64, delimiter=delimiter, ndmin=2)
        except (ValueError, OverflowError):
            return None
        if table.shape[1] != len(self._header.cells):
            return None
        self._line, self._rows = self._line + block.count("\n"), self._rows + len(table)
        seeds, buckets = table.T[self._header.positions]
        return Reports(seeds, np.minimum(buckets, 2**32 - 1))

    def _describe(self) -> Collection:
        if self._fields is None:
            if not self._plain:
                raise FairOLHError(
                    f"{self.file.name} does not describe its protocol. Give --epsilon and --domain-size."
                )
            return self._plain
        fields = self._fields
        try:
            size, kind = int(fields["domain_size"]), protocol_named(fields["protocol"])
            parameters = {key: parse(fields[key]) for key, parse in {"g": int, **kind.parameters}.items()}
            protocol = build_protocol(kind, float(fields["epsilon"]), size, parameters)
            if self._labels and not len(self._labels) == len(set(self._labels)) == size:
                raise ValueError(f"it has {len(set(self._labels))} distinct labels for {size} values")
        except (KeyError, ValueError) as error:
            fault = f"it lacks {error}" if isinstance(error, KeyError) else str(error).rstrip(".")
            raise FairOLHError(f"The header of {self.file.name} is damaged: {fault}. Restore it.") from None
        return Collection(protocol, Domain(size, tuple(self._labels) or None))


def _whole(cell: str) -> int | None:
    """A long number with a decimal point has been through a float, and has lost the low bits that xxh32 uses."""
    number = WHOLE_NUMBER.fullmatch(cell)
    return int(number[1]) if number and (number.end(1) == len(cell) or int(number[1]) < 2**53) else None
