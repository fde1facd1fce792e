"""Reads a sheet of an xlsx workbook, with openpyxl."""

import warnings
import zipfile
from collections.abc import Iterator
from typing import IO, Any

import openpyxl
from openpyxl.utils.escape import unescape

from fairolh.errors import FairOLHError
from fairolh.reading.table import Record, cell_text

STRICT_NAMESPACE = b"purl.oclc.org/ooxml"


def workbook_records(name: str, stream: IO[bytes], archive: zipfile.ZipFile, sheet: str | None) -> Iterator[Record]:
    if "xl/workbook.xml" in archive.namelist() and STRICT_NAMESPACE in archive.read("xl/workbook.xml"):
        raise FairOLHError(f"{name} is saved as Strict Open XML. Save it as an ordinary Excel workbook, or as CSV.")
    try:
        with warnings.catch_warnings(action="ignore"):  # openpyxl remarks on styles that play no part here.
            workbook = openpyxl.load_workbook(stream, read_only=True, data_only=True)
        for number, row in enumerate(_choose_sheet(workbook, name, sheet).iter_rows(), 1):
            yield Record(number, _row_texts(row))
    except (FairOLHError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets the errors of zipfile, zlib and its XML parser through.
        raise FairOLHError(f"{name} is not a readable xlsx workbook ({error}). Save it again, or as CSV.") from None


def _choose_sheet(workbook: Any, name: str, wanted: str | None) -> Any:
    for sheet in workbook.worksheets:
        sheet.reset_dimensions()  # Some programs record a wrong extent, which would cut rows off.
    if wanted:
        sheets = [sheet for sheet in workbook.worksheets if sheet.title.strip().casefold() == wanted.strip().casefold()]
    else:
        visible = [sheet for sheet in workbook.worksheets if sheet.sheet_state == "visible"]
        sheets = [sheet for sheet in visible if any(map(_row_texts, sheet.iter_rows()))] or visible[:1]
    if len(sheets) != 1:
        titles = ", ".join(repr(sheet.title) for sheet in workbook.worksheets) or "none with cells"
        raise FairOLHError(f"{name} has the sheets {titles}. Pick one with --sheet, or `sheet:` for a dataset.")
    return sheets[0]


def _row_texts(row: tuple[Any, ...]) -> list[str]:
    texts = [_cell_text(cell) for cell in row]
    while texts and not texts[-1]:
        texts.pop()
    return texts


def _cell_text(cell: Any) -> str:
    value = cell.value
    if cell.data_type == "e":  # Such as #N/A.
        return ""
    if isinstance(value, str):
        return cell_text(unescape(value))
    if isinstance(value, bool):
        return str(value).upper()
    # Past 15 digits a spreadsheet has rounded the number, and it must not pass for an exact one.
    if isinstance(value, int | float) and abs(value) >= 1e15:
        return f"{value:.15E}"
    if isinstance(value, int | float) and value == int(value):
        return str(int(value)).zfill(len(cell.number_format) if set(cell.number_format) == {"0"} else 0)
    return cell_text(value)
