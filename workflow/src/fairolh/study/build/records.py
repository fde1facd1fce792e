"""Carries typed records, such as a job's spec, through JSON."""

import json
from collections.abc import Mapping
from types import UnionType
from typing import Any, get_args, get_origin, get_type_hints


def as_json(record: object) -> str:
    return json.dumps(as_plain(record), sort_keys=True, separators=(",", ":"))


def as_plain(record: Any) -> Any:
    """Named tuples become mappings, at any depth."""
    if hasattr(record, "_asdict"):
        record = record._asdict()
    if isinstance(record, Mapping):
        return {key: as_plain(value) for key, value in record.items()}
    return [as_plain(item) for item in record] if isinstance(record, list | tuple) else record


def from_plain(kind: Any, plain: Any) -> Any:
    """The reverse of `as_plain`, led by the type annotations."""
    if plain is None:
        return None
    if get_origin(kind) is UnionType:
        return from_plain(get_args(kind)[0], plain)
    if get_origin(kind) is list:
        return [from_plain(get_args(kind)[0], item) for item in plain]
    if get_origin(kind) is dict:
        return {key: from_plain(get_args(kind)[1], item) for key, item in plain.items()}
    if hasattr(kind, "_fields"):
        types = get_type_hints(kind)
        return kind(**{key: from_plain(types[key], item) for key, item in plain.items()})
    return plain
