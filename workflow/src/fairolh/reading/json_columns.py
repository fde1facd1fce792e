"""Reads columns of JSON Lines with pyarrow, where it gives each value the text that it has in the file."""

import json
import re
from itertools import groupby
from typing import Any

import pyarrow
import pyarrow.json

SAMPLE_LINES = 20
MINUS_ZERO = re.compile(r"-0(?![\d.])")


def read_typed(block: str, lines: int, wanted: list[tuple[str, ...]]) -> list[Any] | None:
    """A column for each path of keys. None unless each line is an object, and each column text, integers or flags.

    pyarrow would read 1.50 as 1.5, so fractions are not left to it.
    """
    if not block.startswith("{") or block.count("\n{") != lines - 1:
        return None
    try:
        sample = [json.loads(line) for line in block.split("\n", SAMPLE_LINES)[:-1]]
        schema = pyarrow.schema(_fields(sorted(set(wanted)), sample, block))
        data = block.encode("utf-8", "surrogateescape")
        table = pyarrow.json.read_json(
            pyarrow.BufferReader(data),
            pyarrow.json.ReadOptions(use_threads=False, block_size=len(data) + 1),
            pyarrow.json.ParseOptions(explicit_schema=schema, unexpected_field_behavior="ignore"),
        )
        return [_column(table, keys) for keys in wanted] if len(table) == lines else None
    except (pyarrow.ArrowException, ValueError, TypeError, RecursionError):
        return None


def _fields(wanted: list[tuple[str, ...]], sample: list[Any], block: str) -> list[Any]:
    fields = []
    for key, alike in groupby(wanted, lambda keys: keys[0]):
        values, inner = [entry.get(key) for entry in sample if isinstance(entry, dict)], [keys[1:] for keys in alike]
        kind = pyarrow.struct(_fields(inner, values, block)) if all(inner) else _type(values, block)
        fields.append(pyarrow.field(key, kind))
    return fields


def _type(values: list[Any], block: str) -> Any:
    """pyarrow refuses a block with a value of any other type."""
    present = [value for value in values if value is not None]
    kinds = set(map(type, present))
    if kinds <= {str}:
        return pyarrow.string()
    if kinds == {bool}:
        return pyarrow.bool_()
    if kinds == {int} and not MINUS_ZERO.search(block):
        return pyarrow.uint64() if max(present) >= 2**32 else pyarrow.int64()
    raise TypeError


def _column(table: Any, keys: tuple[str, ...]) -> Any:
    (column,) = table[keys[0]].chunks
    for key in keys[1:]:
        if not pyarrow.types.is_struct(column.type):
            raise TypeError
        column = column.flatten()[column.type.get_field_index(key)]
    return column.cast(pyarrow.string()) if pyarrow.types.is_boolean(column.type) else column
