"""Hands the objects of a JSON array over one a line, without holding the whole array."""

import io
import json
import re
from collections.abc import Iterator

from fairolh.errors import FairOLHError
from fairolh.reading.json_lines import DECODER
from fairolh.reading.text import MAX_LINE_LENGTH, TextFile
from fairolh.reading.unpacking import Source

START = re.compile(r'\s*\[\s*(?=\{\s*["}])')
AFTER_OBJECT = re.compile(r"\s*(,\s*(?=\{)|\])")


def is_json_array(head: bytes) -> bool:
    return bool(START.match(head.decode(json.detect_encoding(head), "ignore")))


def array_as_lines(file: TextFile, source: Source) -> Iterator[str]:
    """Blocks of JSON Lines. Line n is the array's nth object."""
    stream = io.TextIOWrapper(io.BufferedReader(source), json.detect_encoding(source.head), errors="surrogateescape")
    try:
        pending, count, ended = START.sub("", stream.read(MAX_LINE_LENGTH), count=1), 0, False
        while not ended:
            more = stream.read(MAX_LINE_LENGTH)
            objects, pending, ended = _whole_objects(pending + more)
            if not objects:
                fault = f"entry {count + 1:,} of the JSON array is cut, too long, or not followed by an object or `]`"
                raise FairOLHError(f"{file.name}: {fault}. Correct it, or get a fresh copy.")
            count += len(objects)
            yield "\n".join(objects) + "\n"
        if (pending + stream.read(MAX_LINE_LENGTH)).strip(" \t\n\x1a"):
            raise FairOLHError(f"{file.name} goes on after its JSON array. Keep one array, or one object a line.")
    except UnicodeError as error:
        raise FairOLHError(f"{file.name} is not valid {stream.encoding} ({error}). Save it again as UTF-8.") from None


def _whole_objects(text: str) -> tuple[list[str], str, bool]:
    """The objects at the start of the text, what is left of it, and whether the array has ended."""
    objects: list[str] = []
    start, ended = 0, False
    while not ended:
        try:
            _, end = DECODER.raw_decode(text, start)
        except (ValueError, RecursionError):
            break
        if not (after := AFTER_OBJECT.match(text, end)):
            break
        objects.append(text[start:end].replace("\n", " "))
        start, ended = after.end(), after[1] == "]"
    return objects, text[start:], ended
