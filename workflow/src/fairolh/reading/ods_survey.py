"""Searches an ods file for what calamine does not tell: merged cells, and an extent that would fill the memory."""

import re
import zipfile
from collections.abc import Iterator

from fairolh.errors import FairOLHError
from fairolh.reading.sheet_survey import MAX_ROW_BYTES, MAX_SPARSENESS, PIECE_BYTES, SPARSE_CELLS
from fairolh.reading.text import TextFile

MERGED = re.compile(rb'number-rows-spanned="(?!1")')
REPEATED_ROWS = re.compile(rb'number-rows-repeated="(\d{1,18})"')
REPEATED_CELLS = re.compile(rb'number-columns-repeated="(\d{1,18})"')
CELL = re.compile(rb"<table:(?:covered-)?table-cell")


def survey_ods(file: TextFile, archive: zipfile.ZipFile) -> None:
    """calamine loads every sheet, and writes out each row and cell that the file only says is repeated."""
    height = width = written = 0
    for row in _rows(file, archive):
        if b"<table:table " in row:
            height = width = 0
        height += sum(map(int, REPEATED_ROWS.findall(row))) or 1
        if (last_value := row.rfind(b"office:value-type")) < 0:
            continue
        filled = row[max(row.find(b"<table:table-row"), 0) : row.find(b">", last_value)]
        cells = len(CELL.findall(filled))
        width = max(width, cells + sum(int(count) - 1 for count in REPEATED_CELLS.findall(filled)))
        written += cells
        if height * width > max(SPARSE_CELLS, MAX_SPARSENESS * written):
            extent = f"spans {height:,} rows and {width:,} columns with only {written:,} cells written out"
            raise FairOLHError(f"{file.name} {extent}. Delete the stray cells, or save the table as CSV.")
        if MERGED.search(row):
            file.assume("it has merged cells, which count only in their first row. To count all, save it as xlsx.")


def _rows(file: TextFile, archive: zipfile.ZipFile) -> Iterator[bytes]:
    with archive.open("content.xml") as stream:
        pending = b""
        while piece := stream.read(PIECE_BYTES):
            *rows, pending = (pending + piece).split(b"</table:table-row>")
            yield from rows
            if len(pending) > MAX_ROW_BYTES:
                raise FairOLHError(f"{file.name} has a row of over {MAX_ROW_BYTES >> 20} MiB. Save the table as CSV.")
