"""The collection file as JSON: reading it as strictly as any client does, and its digest."""

import codecs
import json
import math
import re
import struct
from collections import Counter
from typing import Any

import xxhash

from fairolh.errors import FairOLHError
from fairolh.reading.text import NO_CHARACTER

DIGEST = re.compile(r"[cs][0-9a-f]{8}")
DEEPEST = 8


class _Object(dict[str, Any]):
    """Remembers the keys that came twice, so that the error can say where."""

    def __init__(self, pairs: list[tuple[str, Any]]) -> None:
        super().__init__(pairs)
        self.repeated = [key for key, count in Counter(key for key, _ in pairs).items() if count > 1]


def fault_at(place: str, message: str) -> FairOLHError:
    """`place` is such as questions[0].labels[3], or empty for the top."""
    return FairOLHError(f"{place.lstrip('.') or 'the top level'}: {message}")


def parse(data: bytes) -> Any:
    """Clients get these very bytes, so what only some parsers would take is refused."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) or b"\0" in data[:4]:
        raise FairOLHError("line 1: it is UTF-16 or UTF-32, which clients cannot read. Save it as UTF-8.")
    if data.startswith(codecs.BOM_UTF8):
        raise FairOLHError("line 1: a byte-order mark stops some clients. Save it as UTF-8 without BOM.")
    try:
        return json.loads(data.decode(), object_pairs_hook=_Object, parse_int=_integer)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise FairOLHError(f"line {line}: it is not UTF-8. Save it as UTF-8.") from None
    except json.JSONDecodeError as error:
        cure = "JSON has double quotes, no comments and no comma before a closing bracket. `fairolh define` writes it."
        raise FairOLHError(f"line {error.lineno}, column {error.colno}: it is not JSON ({error.msg}). {cure}") from None
    except RecursionError:
        raise fault_at("", "it is nested too deeply. Write it with `fairolh define`.") from None


def _integer(digits: str) -> float:
    return int(digits) if len(digits) < 16 else float(digits)


def canonical_bytes(value: Any, place: str = "", depth: int = 0) -> bytes:
    """The same for any white space, order of keys and spelling of numbers. Refuses what has no such form."""
    if isinstance(value, str):
        if NO_CHARACTER.search(value):
            raise fault_at(place, f"{value[:80]!a} holds half of a character. Write the whole one, or remove it.")
        return b"s%d:%s" % (len(value.encode()), value.encode())
    if isinstance(value, bool):
        return b"t" if value else b"f"
    if isinstance(value, int | float):
        if not math.isfinite(value):
            raise fault_at(place, f"JSON has no number {json.dumps(value)}. Write a finite one.")
        return b"n" + struct.pack(">d", value).hex().encode()
    if depth > DEEPEST:
        raise fault_at(place, "it is nested too deeply. Write it with `fairolh define`.")
    if isinstance(value, list):
        return b"[%s]" % b"".join(canonical_bytes(item, f"{place}[{at}]", depth + 1) for at, item in enumerate(value))
    if isinstance(value, dict) and all(isinstance(key, str) for key in value):
        if isinstance(value, _Object) and value.repeated:
            raise fault_at(place, f"the key {value.repeated[0]!r} is given twice. Remove one.")
        return b"{%s}" % b"".join(
            canonical_bytes(key, place) + canonical_bytes(value[key], f"{place}.{ascii(key)[1:-1]}", depth + 1)
            for key in sorted(value)
        )
    if value is None:
        raise fault_at(place, "null is not allowed. Give a value, or leave it out.")
    raise fault_at(place, f"a {type(value).__name__} is not JSON. Give text, a number, a list or a dict.")


def digest_of(document: Any) -> str:
    return "c" + xxhash.xxh32_hexdigest(canonical_bytes(document))
