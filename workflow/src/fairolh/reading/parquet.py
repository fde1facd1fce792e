"""Reads a Parquet file, with pyarrow."""

from collections.abc import Iterator, Sequence
from typing import IO

from fairolh.errors import FairOLHError
from fairolh.reading.table import Dialect, Record, Table, cell_text
from fairolh.reading.text import TextFile

try:
    import pyarrow
    import pyarrow.parquet
except ImportError:
    pyarrow = None


class Parquet(Table):
    """A record's line is its row, counted from 1."""

    names: list[str]

    def __init__(self, file: TextFile, stream: IO[bytes]) -> None:
        if pyarrow is None:
            raise FairOLHError(f"{file.name} is a Parquet file, which needs the extra `parquet`: pip install pyarrow")
        self.file = file
        try:
            self._reader = pyarrow.parquet.ParquetFile(stream)
        except (pyarrow.ArrowException, OSError) as error:
            raise self._damaged(error) from None
        self._fields = [field for field in self._reader.schema_arrow if not field.name.startswith("__index_level_")]
        self.names = [field.name for field in self._fields]

    def head(self, dialect: Dialect) -> list[Record]:
        return [Record(0, self.names)]

    def records(self, dialect: Dialect, wanted: Sequence[int] | None = None) -> Iterator[Record]:
        yield Record(0, self.names)
        positions = list(range(len(self.names)) if wanted is None else dict.fromkeys(wanted))
        for field in (self._fields[position] for position in positions):
            if pyarrow.types.is_nested(field.type):
                raise FairOLHError(f"{self.file.name}: {field.name!r} holds several values a row. Pick another column.")
        number = 0
        try:
            for batch in self._reader.iter_batches(columns=[self.names[position] for position in positions]):
                for values in zip(*(column.to_pylist() for column in batch.columns), strict=True):
                    cells, number = ["…"] * len(self.names), number + 1
                    for position, value in zip(positions, values, strict=True):
                        cells[position] = cell_text(value)
                    yield Record(number, cells)
        except (pyarrow.ArrowException, OSError) as error:
            raise self._damaged(error) from None

    def _damaged(self, error: Exception) -> FairOLHError:
        return FairOLHError(f"{self.file.name} is a damaged Parquet file ({error}). Get a fresh copy.")
