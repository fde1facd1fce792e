"""Writes the table of `fairolh estimate`."""

from __future__ import annotations

import csv
import io
from collections.abc import Callable
from typing import TYPE_CHECKING

from fairolh.atomic import atomic_output
from fairolh.errors import FairOLHError
from fairolh.escaping import for_spreadsheet
from fairolh.exchange.collection import COLUMNS
from fairolh.exchange.domain import Domain
from fairolh.exchange.output import csv_output

if TYPE_CHECKING:
    from fairolh.arrays import Floats

ROWS_PER_WRITE = 10_000
ROWS_OF_A_SHEET = 1 << 20


def write_estimates(path: str, domain: Domain, table: Floats, advance: Callable[[int], None]) -> None:
    if path.lower().endswith(".xlsx"):
        _write_workbook(path, domain, table, advance)
        return
    with csv_output(path) as stream:
        stream.write(f"{','.join(COLUMNS)}\n".encode())
        for start in range(0, len(table), ROWS_PER_WRITE):
            text, rows = io.StringIO(), table[start : start + ROWS_PER_WRITE].tolist()
            cells = ([for_spreadsheet(domain.label(value)), *numbers] for value, numbers in enumerate(rows, start))
            csv.writer(text, lineterminator="\n").writerows(cells)
            stream.write(text.getvalue().encode())
            advance(len(rows))


def _write_workbook(path: str, domain: Domain, table: Floats, advance: Callable[[int], None]) -> None:
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

    if len(table) >= ROWS_OF_A_SHEET:
        raise FairOLHError(f"A sheet has no room for {len(table):,} values. Write a .csv or a .csv.gz.")
    workbook = Workbook(write_only=True)
    sheet = workbook.create_sheet("Estimates")
    sheet.append(COLUMNS)
    for value, numbers in enumerate(table.tolist()):
        label = ILLEGAL_CHARACTERS_RE.sub(lambda found: f"_x{ord(found[0]):04X}_", domain.label(value))
        cell = WriteOnlyCell(sheet, label)
        cell.data_type = "s"  # Or a label that starts with = would be a formula.
        sheet.append([cell if domain.labels else value, *numbers])
        advance(1)
    with atomic_output(path) as stream:
        workbook.save(stream)
