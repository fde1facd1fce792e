"""Reads a Parquet file, with pyarrow."""

from collections.abc import Iterable, Iterator, Sequence
from typing import IO, Any

import pyarrow
import pyarrow.parquet

from fairolh.errors import FairOLHError
from fairolh.reading.arrow import ArrowBatch
from fairolh.reading.table import Batch, Columnar
from fairolh.reading.text import TextFile

ROWS_PER_BATCH = 1 << 17


class Parquet(Columnar):
    """A record's line is its row, counted from 1. A field of a struct is a column, with a dotted name."""

    names: list[str]

    def __init__(self, file: TextFile, stream: IO[bytes]) -> None:
        self.file = file
        try:
            self._reader = pyarrow.parquet.ParquetFile(stream)
        except (pyarrow.ArrowException, OSError) as error:
            raise self._damaged(error) from None
        fields = [field for field in self._reader.schema_arrow if not field.name.startswith("__index_level_")]
        self._fields = list(_leaves(fields))
        self.names = [field.name for field in self._fields]

    def batches(self, positions: Sequence[int]) -> Iterator[Batch]:
        for field in (self._fields[position] for position in positions):
            if pyarrow.types.is_nested(field.type):
                raise FairOLHError(f"{self.file.name}: {field.name!r} holds several values a row. Pick another column.")
        wanted, line = {position: self.names[position] for position in positions}, 1
        try:
            for batch in self._reader.iter_batches(ROWS_PER_BATCH, columns=list(wanted.values()), use_threads=False):
                columns = dict(_flattened(zip(batch.schema.names, batch.columns, strict=True)))
                yield ArrowBatch(line, {at: columns[name] for at, name in wanted.items()}, len(self.names))
                line += len(batch)
        except (pyarrow.ArrowException, OSError) as error:
            raise self._damaged(error) from None

    def _damaged(self, error: Exception) -> FairOLHError:
        return FairOLHError(f"{self.file.name} is a damaged Parquet file ({error}). Get a fresh copy.")


def _leaves(fields: Iterable[Any]) -> Iterator[Any]:
    for field in fields:
        yield from _leaves(field.flatten()) if pyarrow.types.is_struct(field.type) else [field]


def _flattened(columns: Iterable[tuple[str, Any]]) -> Iterator[tuple[str, Any]]:
    for name, column in columns:
        if pyarrow.types.is_struct(column.type):
            yield from _flattened(zip((f"{name}.{field.name}" for field in column.type), column.flatten(), strict=True))
        else:
            yield name, column
