"""Flags of many reports as rows of bits, 64 reports to a word."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from fairolh.hashing.balanced import BalancedFamily
from fairolh.hashing.xxh32 import Xxh32Family
from fairolh.kernel.backend import backend_name, compiled_kernel
from fairolh.protocols.base import LocalHashing

if TYPE_CHECKING:
    from fairolh.arrays import Bits, Counts, Flags, Floats, Words
    from fairolh.protocols.protocol import Protocol
    from fairolh.protocols.reports import Reports

WORD_BITS = 64
CELLS_IN_CACHE = 1 << 18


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
    size, family = protocol.domain_size, getattr(protocol, "family", None)
    is_ours = type(protocol).supports is LocalHashing.supports and type(family) in (Xxh32Family, BalancedFamily)
    if family and is_ours and compiled_kernel():
        return np.asarray(family.support_bits(reports.seeds, reports.buckets))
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


def diagonal(rows: Bits, own_rows: Words) -> Bits:
    """One row, which takes each report's bit from that report's own row."""
    places = np.arange(len(own_rows), dtype=np.uint32)
    in_bytes = rows.view(np.uint8).take(own_rows * np.uint32(8 * rows.shape[1]) + (places >> 3))
    return pack((in_bytes >> (places & 7).astype(np.uint8) & 1).view(np.bool_)[None])


def marks(rows: Bits, chosen: Counts, reports: int) -> Floats:
    """In how many of the chosen rows each report is marked."""
    digits = _binary_marks(rows, chosen)
    return np.asarray(2.0 ** np.arange(len(digits)) @ unpack(digits, reports))


def _binary_marks(rows: Bits, chosen: Counts) -> Bits:
    """A row for each binary digit of `marks`, lowest first."""
    digits = np.zeros((len(chosen).bit_length(), rows.shape[1]), np.uint64)
    if kernel := compiled_kernel():
        kernel.count_marks(backend_name(), rows, np.ascontiguousarray(chosen, np.int64), rows.shape[1], digits)
    else:
        for carry in rows[chosen]:
            for digit in digits:
                digit[:], carry = digit ^ carry, digit & carry
    return digits


def by_marks(rows: Bits, chosen: Counts, mask: Bits) -> Bits:
    """Sorts the reports of the mask: row h has those with h `marks`. Rows at the end that are empty may be left out."""
    digits = _binary_marks(rows, chosen)
    places = int(np.flatnonzero(digits.any(axis=1)).max(initial=-1)) + 1
    cells = np.empty((1 << places, rows.shape[1]), np.uint64)
    cells[:1] = mask
    for place, digit in enumerate(digits[:places]):
        without, with_it = cells[: 1 << place], cells[1 << place : 2 << place]
        np.bitwise_and(without, digit, out=with_it)
        without ^= with_it
    return cells[: len(chosen) + 1]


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
