"""A shortcut for long tables of numbers and short texts: pyarrow reads a block in which every line is such a row."""

from collections.abc import Sequence

import pyarrow
import pyarrow.csv

from fairolh.reading.arrow import ArrowBatch
from fairolh.reading.code_pages import as_bytes, count_lines


def read_typed_block(
    block: str, delimiter: str, width: int, numbers: Sequence[int], texts: Sequence[int]
) -> ArrowBatch | None:
    """None unless each line has `width` cells, with whole numbers at the positions `numbers`."""
    # pyarrow would take 0x10 for a number, and a comment for a row.
    if len(delimiter) != 1 or not block.endswith("\n") or any(mark in block for mark in ("0x", "0X", "#")):
        return None
    types = {str(at): pyarrow.uint64() for at in numbers} | {str(at): pyarrow.string() for at in texts}
    data = as_bytes(block)
    try:
        table = pyarrow.csv.read_csv(
            pyarrow.BufferReader(data),
            pyarrow.csv.ReadOptions(
                column_names=list(map(str, range(width))), use_threads=False, block_size=len(data) + 1
            ),
            pyarrow.csv.ParseOptions(delimiter=delimiter),
            pyarrow.csv.ConvertOptions(column_types=types, include_columns=list(types), null_values=[]),
        )
    except pyarrow.ArrowInvalid:
        return None
    if len(table) != count_lines(block):
        return None
    return ArrowBatch(0, {int(name): table[name].combine_chunks() for name in types}, width)
