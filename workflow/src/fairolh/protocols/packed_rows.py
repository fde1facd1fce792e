"""Work on rows of bits that are packed into bytes, in NumPy's little bit order."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from fairolh.protocols import packing

if TYPE_CHECKING:
    from fairolh.arrays import Bytes, Counts, Flags, Words

BYTES_PER_BLOCK, MOST_ROWS_PER_BLOCK = 1 << 19, 1 << 14


def blocks(rows: Bytes) -> Iterator[slice]:
    """So few rows at a time that the work on them stays in the cache, and adds little memory."""
    height = max(1, min(BYTES_PER_BLOCK // rows.shape[1], MOST_ROWS_PER_BLOCK))
    return (slice(start, start + height) for start in range(0, len(rows), height))


def repeated(row: Flags, count: int) -> Bytes:
    return np.repeat(packing.pack(row[None]), count, axis=0)


def as_number(bits: Flags | list[bool]) -> int:
    """Bit i is 1 << i."""
    return int.from_bytes(np.packbits(bits, bitorder="little").tobytes(), "little")


def put_bits(rows: Bytes, columns: Words, bits: Flags | bool) -> None:
    """Writes one bit in each row, in place. The rows must be contiguous."""
    flat, places = rows.reshape(-1), np.arange(0, rows.size, rows.shape[1]) + (columns >> 3)
    masks = np.uint8(1) << (columns & 7).astype(np.uint8)
    flat[places] = flat.take(places) & ~masks | masks * bits


def ones_by_row(rows: Bytes) -> Counts:
    return np.asarray(np.bitwise_count(rows).sum(axis=1, dtype=np.int64))


def ones_by_column(rows: Bytes, width: int) -> Counts:
    totals = np.zeros(width, np.int64)
    for block in blocks(rows):
        totals += packing.unpack(rows[block], width).sum(axis=0, dtype=np.uint16)
    return totals
