"""Writes one table of people, or of their reports, in each format."""

import io
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from fairolh.randomness import Randomness

LABELS = [f"job {number}" for number in range(100)]
BLOCK_ROWS = 100_000
"""Every table repeats a block of so many people."""


def jobs(labels: list[str]) -> np.ndarray:
    return Randomness(0).below(len(labels), BLOCK_ROWS)


def write_people(path: Path, rows: int, labels: list[str] = LABELS) -> Path:
    values = jobs(labels)
    block = pd.DataFrame({"id": 10**6 + np.arange(BLOCK_ROWS), "job": np.take(labels, values), "age": 18 + values % 70})
    repeats = rows // BLOCK_ROWS
    if path.suffix == ".csv":
        path.write_text("id,job,age\n" + block.to_csv(index=False, header=False) * repeats)
    elif path.suffix == ".jsonl":
        path.write_text(block.to_json(orient="records", lines=True) * repeats)
    elif path.suffix == ".parquet":
        pyarrow.parquet.write_table(pa.concat_tables([pa.Table.from_pandas(block)] * repeats), path)
    else:
        _write_workbook(path, block, repeats)
    return path


def reports_as_parquet(reports: Path) -> Path:
    with reports.open() as stream:
        comments = next(number for number, line in enumerate(stream) if not line.startswith("#"))
    types = pyarrow.csv.ConvertOptions(column_types={"seed": pa.uint64()})
    table = pyarrow.csv.read_csv(reports, pyarrow.csv.ReadOptions(skip_rows=comments), convert_options=types)
    pyarrow.parquet.write_table(table, reports.with_suffix(".parquet"))
    return reports.with_suffix(".parquet")


def _write_workbook(path: Path, block: pd.DataFrame, repeats: int) -> None:
    """openpyxl would take a minute over a million rows, so it writes only the header."""
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.active.append(list(block))
    book.save(stream)
    people = list(block.itertuples(index=False, name=None))
    with (
        zipfile.ZipFile(stream) as source,
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as target,
    ):
        for name in source.namelist():
            above, end, below = source.read(name).partition(b"</sheetData>")
            with target.open(name, "w") as part:
                part.write(above)
                for repeat in range(repeats if end else 0):
                    rows = (_row(row, *person) for row, person in enumerate(people, 2 + repeat * len(people)))
                    part.write("".join(rows).encode())
                part.write(end + below)


def _row(row: int, number: int, job: str, age: int) -> str:
    text = f'<c r="B{row}" t="inlineStr"><is><t>{job}</t></is></c>'
    return f'<row r="{row}"><c r="A{row}"><v>{number}</v></c>{text}<c r="C{row}"><v>{age}</v></c></row>'
