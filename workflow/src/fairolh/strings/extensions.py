"""The candidates of one round: prefixes so far, each with the endings that are likely enough to be worth a look."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fairolh.strings.keys import terms

if TYPE_CHECKING:
    from fairolh.arrays import Bits, Counts, Floats

UNSEEN_SYMBOLS = 0.1
"""The part of a symbol's chance that does not follow the prefixes so far."""
CANDIDATES_AT_ONCE = 1 << 18


class Pieces(NamedTuple):
    """Prefixes, or endings for them, likeliest first."""

    symbols: np.ndarray
    """A row for each. Where one is shorter, −1 fills it."""
    keys: Bits
    chances: Floats

    def taken(self, rows: Counts) -> Pieces:
        return Pieces(self.symbols.take(rows, axis=0), self.keys.take(rows), self.chances.take(rows))

    def likeliest(self) -> Pieces:
        if np.all(self.chances[:-1] >= self.chances[1:]):  # As all are in the first round, which has the most.
            return self
        return self.taken(np.argsort(-self.chances, kind="stable"))


def empty_prefix() -> Pieces:
    return Pieces(np.empty((1, 0), np.int16), np.zeros(1, np.uint64), np.ones(1))


def symbol_chances(prefixes: Pieces, size: int) -> Floats:
    """Strings tend to go on in the symbols that they began with."""
    length = prefixes.symbols.shape[1]
    if not length:
        return np.full(size, 1 / size)
    seen = np.bincount(prefixes.symbols.ravel(), np.repeat(prefixes.chances, length), size)
    return np.asarray((1 - UNSEEN_SYMBOLS) * seen / seen.sum() + UNSEEN_SYMBOLS / size)


def endings(start: int, end: int, chances: Floats) -> tuple[Pieces, Pieces]:
    """Those that end a string at a length above `start` and up to `end`, and those that go on past `end`."""
    size, going_on = len(chances), empty_prefix()
    ended = [] if start else [_ended(going_on, start, end, size)]
    for position in range(start, end):
        symbols = np.tile(np.arange(size, dtype=np.int16), len(going_on.keys))
        going_on = Pieces(
            np.column_stack([np.repeat(going_on.symbols, size, axis=0), symbols]),
            np.add.outer(going_on.keys, terms(size, position, np.arange(size))).ravel(),
            np.outer(going_on.chances, chances).ravel(),
        )
        ended.append(_ended(going_on, start, end, size))
    whole = Pieces(*map(np.concatenate, zip(*ended, strict=True)))
    return whole._replace(chances=whole.chances / len(ended)).likeliest(), going_on.likeliest()


def _ended(pieces: Pieces, start: int, end: int, size: int) -> Pieces:
    length = start + pieces.symbols.shape[1]
    symbols = np.pad(pieces.symbols, ((0, 0), (0, end - length)), constant_values=-1)
    return Pieces(symbols, pieces.keys + terms(size, length, size), pieces.chances)


class Candidates:
    """About `budget` of the likeliest pairs, and all those of the first `thorough` prefixes."""

    def __init__(self, prefixes: Pieces, endings: Pieces, budget: int, thorough: int) -> None:
        self._prefixes, self._endings = prefixes, endings
        self._counts = self._counts_within(budget)
        self._counts[:thorough] = len(endings.keys)

    def __len__(self) -> int:
        return int(self._counts.sum())

    def _counts_within(self, budget: int) -> Counts:
        """Halves the range of the least chance that is worth a look."""
        rising = self._endings.chances[::-1].copy()
        too_low, high_enough = -200.0, 1.0
        for _ in range(16):
            middle = (too_low + high_enough) / 2
            if self._counts_above(np.exp(middle), rising).sum() > budget:
                too_low = middle
            else:
                high_enough = middle
        return self._counts_above(np.exp(high_enough), rising)

    def _counts_above(self, least: float, rising: Floats) -> Counts:
        return np.asarray(len(rising) - np.searchsorted(rising, least / self._prefixes.chances))

    def blocks(self) -> Iterator[tuple[int, Bits]]:
        """Each is the number of its first prefix, and keys with a row for each prefix and a column for each ending."""
        first = 0
        while first < len(self._counts) and (width := int(self._counts[first])):
            alike = np.count_nonzero(self._counts[first : first + CANDIDATES_AT_ONCE // width + 1] > 0.8 * width)
            yield first, np.add.outer(self._prefixes.keys[first : first + alike], self._endings.keys[:width])
            first += int(alike)

    def chances(self, prefixes: Counts, endings: Counts) -> Floats:
        return np.asarray(self._prefixes.chances[prefixes] * self._endings.chances[endings])

    def pieces(self, prefixes: Counts, endings: Counts) -> Pieces:
        first, last = self._prefixes.taken(prefixes), self._endings.taken(endings)
        return Pieces(np.hstack([first.symbols, last.symbols]), first.keys + last.keys, first.chances * last.chances)
