"""Work on rows of bits that are packed into bytes, in NumPy's little bit order."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from fairolh.protocols import packing

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from fairolh.arrays import Bytes, Counts, Flags, Words

BYTES_PER_BLOCK, MOST_ROWS_PER_BLOCK = 1 << 19, 1 << 14
ROWS_PER_PILE = 15 * 17 * 8
EVERY_FOURTH_BIT, LOW_NIBBLES = np.uint64(0x1111111111111111), np.uint64(0x0F0F0F0F0F0F0F0F)


def blocks(rows: Bytes, most_bytes: int = BYTES_PER_BLOCK) -> Iterator[slice]:
    """So few rows at a time that the work on them stays in the cache, and adds little memory."""
    height = max(1, min(most_bytes // rows.shape[1], MOST_ROWS_PER_BLOCK))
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
    flat[places] = (flat.take(places) & ~masks) | (masks * bits)


def ones_by_row(rows: Bytes) -> Counts:
    words = rows.view(np.uint64) if rows.shape[1] % 8 == 0 else rows
    return np.asarray(np.einsum("ij->i", np.bitwise_count(words), dtype=np.uint32), np.int64)


def ones_by_column(rows: Bytes, width: int) -> Counts:
    """Adds 64 bits at a time: every fourth bit has room for the sum of 15 rows, and every eighth for that of 255."""
    size = rows.shape[1]
    totals = np.zeros((size, 8), np.int64)
    height = ROWS_PER_PILE * max(1, BYTES_PER_BLOCK // (ROWS_PER_PILE * size))
    piled = len(rows) - len(rows) % ROWS_PER_PILE
    for start in range(0, piled, height):
        words = rows[start : min(start + height, piled)].reshape(15, 17, -1).view(np.uint64)
        for bit in range(4):
            nibbles = (words >> bit & EVERY_FOURTH_BIT).sum(axis=0)
            for shift in (0, 4):
                sums = (nibbles >> shift & LOW_NIBBLES).sum(axis=0).view(np.uint8)
                totals[:, bit + shift] += sums.reshape(-1, size).sum(axis=0, dtype=np.uint32)
    counts, rest = totals.reshape(-1)[:width], rows[piled:]
    for block in blocks(rest, BYTES_PER_BLOCK // 8):
        counts += packing.unpack(rest[block], width).sum(axis=0, dtype=np.uint32)
    return counts


def ones_by_run(rows: Bytes, starts: Counts) -> NDArray[np.uint16]:
    """`ones_by_column` for each run of rows from one start to the next, in one block. It adds four counts at a time."""
    counts = np.unpackbits(rows, axis=1, bitorder="little").astype(np.uint16)
    return np.add.reduceat(counts.view(np.uint64), starts, axis=0).view(np.uint16)
