"""Vectors of bits as booleans, as bytes in NumPy's little bit order, and as whole numbers."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from fairolh import checks
from fairolh.errors import FairOLHError

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from fairolh.arrays import Bytes, Flags

MAX_WIDTH = 2**31 - 1


def row_bytes(width: int) -> int:
    return -(-width // 8)


def pack(flags: Flags) -> Bytes:
    return np.packbits(flags, axis=1, bitorder="little")


def unpack(packed: Bytes, width: int) -> Flags:
    return np.unpackbits(packed, axis=1, count=width, bitorder="little").view(np.bool_)


def to_number(row: Bytes) -> int:
    return int.from_bytes(row.tobytes(), "little")


def from_numbers(numbers: Sequence[object], width: int) -> Bytes:
    size, rows = row_bytes(checks.whole_number("width", width, 1, MAX_WIDTH)), bytearray()
    for index, number in enumerate(numbers):
        if not checks.is_whole(number) or int(number) < 0 or int(number).bit_length() > width:
            raise FairOLHError(f"A report's bits must be a whole number below 2^{width}, but number {index} is not.")
        rows += int(number).to_bytes(size, "little")
    return np.frombuffer(rows, np.uint8).reshape(-1, size)


def checked_flags(booleans: ArrayLike) -> Flags:
    try:
        flags = np.asarray(booleans)
    except ValueError:
        raise FairOLHError("Give the same number of bits for each user.") from None
    if flags.ndim != 2:
        raise FairOLHError(f"Give a row of bits for each user, not an array of shape {flags.shape}.")
    if flags.dtype != np.bool_ and not ((flags == 0) | (flags == 1)).all():
        raise FairOLHError("Bits must be booleans, or 0 and 1. For packed bytes, use Reports.of_packed.")
    return flags.astype(np.bool_, copy=False)


def checked_bytes(packed: ArrayLike, width: int) -> Bytes:
    rows, size = np.asarray(packed), row_bytes(width)
    if rows.dtype != np.uint8 or rows.shape[1:] != (size,):
        raise FairOLHError(
            f"{width:,} packed bits must be uint8 of shape (users, {size}), not {rows.dtype} of shape {rows.shape}."
        )
    if width % 8 and int(rows[:, -1].max(initial=0)) >> width % 8:
        raise FairOLHError(f'A report has a bit set beyond its {width:,}. Pack them with bitorder="little".')
    return np.ascontiguousarray(rows)
