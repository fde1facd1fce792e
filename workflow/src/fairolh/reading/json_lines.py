"""Reads a JSON object a line. Numbers keep their spelling."""

import io
import json
from collections.abc import Iterator, Sequence
from typing import Any

from fairolh.errors import FairOLHError
from fairolh.reading.delimited import DelimitedText
from fairolh.reading.table import Dialect, Record, Table, cell_text
from fairolh.reading.text import TextFile

DECODER = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=lambda name: None)


def is_json_lines(file: TextFile, lines: list[str]) -> bool:
    start = "".join("".join(lines[:20]).split())
    if not start.startswith(('{"', '[{"')):
        return False
    if _object(next(line for line in lines if line.strip())) is None:
        cure = 'Write one object a line, as pandas does with orient="records" and lines=True.'
        raise FairOLHError(f"{file.name} is JSON, but not JSON Lines. {cure}")
    return True


class JsonLines(Table):
    """Its columns are the keys that its first lines have."""

    names: list[str]

    def __init__(self, file: TextFile, text: DelimitedText) -> None:
        self.file, self._text = file, text
        self.names = list(dict.fromkeys(key for line in text.first_lines for key in _object(line) or {}))

    def head(self, dialect: Dialect) -> list[Record]:
        return [Record(0, self.names)]

    def records(self, dialect: Dialect, wanted: Sequence[int] | None = None) -> Iterator[Record]:
        yield Record(0, self.names)
        positions = range(len(self.names)) if wanted is None else wanted
        lines = (line for block in self._text.blocks() for line in io.StringIO(block))
        for number, line in enumerate(lines, 1):
            entry = _object(line) if line.strip(" \t\n\x1a") else {}
            if entry is None:
                raise self.file.error(number, "this is not a JSON object, as the first line is. Correct or remove it.")
            cells = ["…" if entry.get(name) is not None else "" for name in self.names]
            for position in positions:
                value = entry.get(self.names[position])
                if isinstance(value, list | dict):
                    raise self.file.error(
                        number, f"{self.names[position]!r} holds several values. Pick another column."
                    )
                cells[position] = json.dumps(value) if isinstance(value, bool) else cell_text(value)
            yield Record(number, cells)


def _object(line: str) -> dict[str, Any] | None:
    try:
        entry = DECODER.decode(line.lstrip("\ufeff"))
    except (ValueError, RecursionError):
        return None
    return entry if isinstance(entry, dict) else None
