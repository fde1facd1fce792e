"""Keeps reports with their supports, so that each is read and hashed once. Past a limit it uses a temporary file."""

from __future__ import annotations

import os
import pickle
import tempfile
import weakref
from collections.abc import Iterator
from contextlib import suppress
from typing import IO, TYPE_CHECKING, NamedTuple

from fairolh.defences.bit_rows import WORD_BITS, supports_by_value
from fairolh.errors import FairOLHError
from fairolh.protocols.reports import Reports

if TYPE_CHECKING:
    from fairolh.arrays import Bits, Words
    from fairolh.protocols.protocol import Protocol

BYTES_IN_MEMORY = 1 << 26
BITS_PER_BLOCK, SHORTEST_BLOCK, TALLEST_BLOCK = 1 << 23, 31 * 512, 127 * 512
"""No powers of two, or all rows of a block would compete for the same places in the cache."""


class Block(NamedTuple):
    reports: Reports
    supports: Bits
    """A row for each value."""
    values: Words | None
    """The users' own, if they are simulated."""


class Archive:
    def __init__(self, protocol: Protocol) -> None:
        self.protocol = protocol
        height = BITS_PER_BLOCK // protocol.domain_size // WORD_BITS * WORD_BITS
        self.block_height = min(max(height, SHORTEST_BLOCK), TALLEST_BLOCK)
        self._held: list[Block] = []
        self._held_bytes = 0
        self._file: IO[bytes] | None = None
        self._offsets: list[int] = []

    def add(self, reports: Reports, values: Words | None = None) -> None:
        """At most `block_height` reports, which the caller does not change later."""
        block = Block(reports, supports_by_value(self.protocol, reports), values)
        self._held_bytes += block.supports.nbytes + reports.seeds.nbytes + reports.answers.nbytes
        if self._held_bytes <= BYTES_IN_MEMORY:
            self._held.append(block)
            return
        try:
            self._write(block)
        except OSError as error:
            raise FairOLHError(
                f"The screen cannot write its temporary file in {tempfile.tempdir or 'any usual folder'}: "
                f"{error.strerror}. Free some space there, or set TMPDIR to a folder with room, and start again."
            ) from error

    def _write(self, block: Block) -> None:
        if self._file is None:
            self._file = tempfile.TemporaryFile()  # noqa: SIM115
            weakref.finalize(self, _discard, self._file)
        offset = self._file.seek(0, os.SEEK_END)
        pickle.dump(block, self._file, pickle.HIGHEST_PROTOCOL)
        self._file.flush()
        self._offsets.append(offset)

    def __iter__(self) -> Iterator[Block]:
        yield from self._held
        for offset in self._offsets:
            assert self._file
            self._file.seek(offset)
            yield pickle.load(self._file)  # The file has no name, so nobody else has written to it.


def _discard(file: IO[bytes]) -> None:
    with suppress(OSError):  # Closing tries once more to write what did not fit.
        file.close()
