"""A string's 64-bit key, and the cell that each pattern's hash gives a key. docs/strings.md defines both.

A key is a sum with a term for each symbol, so that of a longer candidate costs one addition.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from fairolh.hashing.mixing import GOLDEN, WORD, mix
from fairolh.kernel.backend import backend_name, compiled_kernel

if TYPE_CHECKING:
    from fairolh.arrays import Bits, Counts, Words
    from fairolh.strings.spelling import Spelled

SECOND_FACTOR = 0x27D4EB2F
KEYS_AT_ONCE = 1 << 16


def terms(size: int, positions: Counts | int, symbols: np.ndarray | int) -> Bits:
    """For symbols below `size`. The symbol `size` itself marks the end of a string."""
    places = np.atleast_1d(np.asarray(positions, np.int64) * (size + 1) + symbols + 1)
    if places.size > (highest := int(places.max(initial=0))):
        return _terms_at(np.arange(highest + 1)).take(places)
    return _terms_at(places)


def _terms_at(places: Counts) -> Bits:
    words = places.astype(np.uint32)
    high, low = mix(words * np.uint32(GOLDEN)), mix(words * np.uint32(SECOND_FACTOR))
    return np.asarray(high.astype(np.uint64) << np.uint64(32) | low)


def keys_of(spelled: Spelled, size: int, most: Counts | None = None) -> Bits:
    """Of each string or, if it is longer than its `most`, of so many first symbols with no mark of an end."""
    symbols, lengths = spelled
    kept = lengths if most is None else np.minimum(lengths, most)
    if kernel := compiled_kernel():
        keys = np.empty(len(lengths), np.uint64)
        kernel.string_keys(size, symbols.astype(np.uint16), np.column_stack([lengths, kept]).astype(np.uint64), keys)
        return keys
    starts = np.cumsum(lengths) - lengths
    sums = np.zeros(len(symbols) + 1, np.uint64)
    np.cumsum(terms(size, np.arange(len(symbols)) - np.repeat(starts, lengths), symbols), out=sums[1:])
    return np.asarray(sums[starts + kept] - sums[starts] + terms(size, lengths, size) * (kept == lengths))


def key_of_one(symbols: list[int], size: int, most: int) -> int:
    """`keys_of` for one user, in steps that depend on `most` alone."""
    length = min(len(symbols), most + 1)
    padded = np.array([*symbols[: most + 1], *[size] * (most + 1)][: most + 1])
    counted = np.arange(most + 1) < length + (length <= most) - (length > most)
    return int((_terms_at(np.arange(most + 1) * (size + 1) + padded + 1) * counted).sum())


def cell(key: Any, pattern: Any, cells: int) -> Any:
    """Of a Python integer, or of an array of keys. `cells` is a power of two."""
    return _cell(*_start_and_stride(key), pattern, cells)


def _start_and_stride(key: Any) -> tuple[Any, Any]:
    low, high = key & WORD, key >> 32
    if isinstance(key, np.ndarray):
        low, high = low.astype(np.uint32), high.astype(np.uint32)
    stride = mix((high + mix(low)) & WORD)
    return mix((low + stride) & WORD), stride | 1


def _cell(start: Any, stride: Any, pattern: Any, cells: int) -> Any:
    return mix((start + pattern * stride) & WORD) >> (33 - cells.bit_length())


def look_up(tables: np.ndarray, keys: Bits) -> Counts:
    """For each key, the sum over the patterns of its cell in that pattern's row, of int32 or uint8."""
    sums, keys = np.zeros(len(keys), np.int64), np.ascontiguousarray(keys)
    if kernel := compiled_kernel():
        kernel.look_up(backend_name(), tables, tables.shape[1], tables.itemsize, keys, sums)
        return sums
    for first in range(0, len(keys), KEYS_AT_ONCE):
        part = slice(first, first + KEYS_AT_ONCE)
        start: Words
        start, stride = _start_and_stride(keys[part])
        for pattern, table in enumerate(tables):
            sums[part] += table.take(_cell(start, stride, pattern, len(table)))
    return sums
