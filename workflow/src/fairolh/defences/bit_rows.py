"""Flags of many reports as rows of bits, 64 reports to a word."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from fairolh.kernel.backend import backend_name, compiled_kernel

if TYPE_CHECKING:
    from fairolh.arrays import Bits, Counts, Flags
    from fairolh.protocols.protocol import Protocol
    from fairolh.protocols.reports import Reports

WORD_BITS = 64
CELLS_IN_CACHE = 1 << 17


def empty_rows(rows: int, reports: int) -> Bits:
    return np.zeros((rows, -(-reports // WORD_BITS)), np.uint64)


def pack(flags: Flags) -> Bits:
    """Each row of flags."""
    rows = empty_rows(*flags.shape)
    packed = np.packbits(flags, axis=1, bitorder="little")
    rows.view(np.uint8)[:, : packed.shape[1]] = packed
    return rows


def unpack(rows: Bits, reports: int) -> Flags:
    return np.unpackbits(rows.view(np.uint8), axis=-1, count=reports, bitorder="little").view(np.bool_)


def supports_by_value(protocol: Protocol, reports: Reports) -> Bits:
    """A row for each value, which marks the reports that support it."""
    size = protocol.domain_size
    rows = empty_rows(size, len(reports))
    height = max(1, CELLS_IN_CACHE // size // WORD_BITS) * WORD_BITS
    for start in range(0, len(reports), height):
        flags = np.asarray(protocol.supports(reports[start : start + height]), np.bool_)
        if spare := -len(flags) % 8:
            flags = np.concatenate([flags, np.zeros((spare, size), np.bool_)])
        # np.packbits is slow along the first axis.
        eights = flags.view(np.uint8).reshape(-1, 8, size)
        packed = np.einsum("rbv,b->rv", eights, 1 << np.arange(8, dtype=np.uint8))
        rows.view(np.uint8)[:, start // 8 : start // 8 + len(packed)] = packed.T
    return rows


def marks_by_report(rows: Bits, reports: int) -> np.ndarray:
    """In how many of the rows each report is marked."""
    marks = np.zeros(reports, np.uint8 if len(rows) < 256 else np.uint16)
    for row in rows:
        marks += unpack(row, reports).view(np.uint8)
    return marks


def common(first: Bits, second: Bits) -> Counts:
    """How many reports are marked in both, for each row of the first and each of the second."""
    counts = np.zeros((len(first), len(second)), np.int32)
    add_common(counts, first, second)
    return counts.astype(np.int64)


def add_common(counts: np.ndarray, first: Bits, second: Bits, *, lower_half: bool = False) -> None:
    """Adds `common` to 32-bit counts. `lower_half` leaves out the cells above the diagonal."""
    if kernel := compiled_kernel():
        kernel.count_common_bits(backend_name(), first, second, first.shape[1], lower_half, counts)
        return
    for number, row in enumerate(first):
        end = number + 1 if lower_half else len(second)
        counts[number, :end] += np.bitwise_count(row & second[:end]).sum(axis=1, dtype=np.int32)
