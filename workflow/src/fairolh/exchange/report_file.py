"""The report file: `# key=value` lines that describe the protocol, then CSV. docs/command-line.md defines it."""

import re
from gzip import GzipFile
from pathlib import Path
from typing import IO
from urllib.parse import quote

import numpy as np

from fairolh.errors import FairOLHError
from fairolh.exchange.collection import Collection
from fairolh.exchange.output import csv_output
from fairolh.exchange.report_columns import COLUMNS
from fairolh.exchange.report_header import MAGIC, VERSION
from fairolh.exchange.report_reader import ReportReader, holds_reports
from fairolh.kernel.backend import compiled_kernel
from fairolh.protocols.reports import Pairs, Reports

__all__ = ["Collection", "ReportReader", "write_header", "write_reports", "write_rows"]

# Escaped in labels, so that each header line is one cell to a spreadsheet and comes back unchanged.
SPECIAL = re.compile(r'[%,;|"\x00-\x1f]')
ROWS_PER_WRITE = 1 << 14
LONGEST_ROW = 22


def write_reports(path: str | Path, collection: Collection, reports: Reports | Pairs, *, replace: bool = False) -> None:
    """Writes a report file, packed if the name ends in .gz. Earlier reports there are kept unless you say `replace`."""
    if not replace and holds_reports(path):
        raise FairOLHError(f"{path} already holds reports, which cannot be made again. Pick another name.")
    reports = Reports.of(reports)
    collection.protocol.check_reports(reports)
    with csv_output(path) as stream:
        write_header(stream, collection, len(reports), seeded=reports.seeded)
        for start in range(0, len(reports), ROWS_PER_WRITE):
            write_rows(stream, reports[start : start + ROWS_PER_WRITE])


def write_header(stream: IO[bytes] | GzipFile, collection: Collection, count: int, *, seeded: bool = False) -> None:
    """`seeded` marks reports whose noise can be undone."""
    protocol = collection.protocol
    fields = {"protocol": protocol.name, "epsilon": protocol.epsilon, "domain_size": protocol.domain_size}
    fields |= {"g": protocol.g, **protocol.settings, "reports": count}
    if loloha := collection.loloha:
        fields |= {"epsilon_infinity": loloha.epsilon_infinity, "epsilon_1": loloha.epsilon_1}
    if seeded:
        fields["seeded"] = "yes"
    lines = [f"# {MAGIC} {VERSION}", *(f"# {key}={value}" for key, value in fields.items())]
    lines += [
        "# label=" + SPECIAL.sub(lambda found: quote(found[0]), label) for label in collection.domain.labels or ()
    ]
    stream.write("\n".join([*lines, ",".join(COLUMNS), ""]).encode())


def write_rows(stream: IO[bytes] | GzipFile, reports: Reports) -> None:
    if kernel := compiled_kernel():
        text = np.empty(LONGEST_ROW * len(reports), np.uint8)
        stream.write(text[: kernel.format_rows(reports.seeds, reports.buckets, text)].data)
    else:
        numbers = np.column_stack([reports.seeds, reports.buckets]).ravel().tolist()
        stream.write(b"%d,%d\n" * len(reports) % tuple(numbers))
