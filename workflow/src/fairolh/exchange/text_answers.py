"""Privatizes strings as they are read, so that none has to be kept."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from fairolh.errors import AssumptionWarning
from fairolh.protocols.reports import Reports
from fairolh.randomness import Randomness
from fairolh.strings.base import StringProtocol
from fairolh.strings.heavy_hitters import HeavyHitters

if TYPE_CHECKING:
    from fairolh.arrays import Counts, Flags

NO_ANSWER = -1


class TextAnswers:
    """Turns each string into its report, packed into one number below 2^27, and counts the strings that lose a part."""

    def __init__(self, strings: StringProtocol, randomness: Randomness) -> None:
        self.strings, self._randomness = strings, randomness
        self._total = self._cut = self._foreign = 0

    def packed(self, texts: list[str]) -> Counts:
        if isinstance(self.strings, HeavyHitters):
            self._count_losses(self.strings, texts)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", AssumptionWarning)  # `losses` says it once for all batches.
            reports = self.strings.privatize(texts, self._randomness)
        return reports.seeds.astype(np.int64) * self.strings.cells + reports.buckets

    def packed_with_gaps(self, texts: Sequence[str], codes: Counts, absent: Flags) -> Counts:
        """Row i holds texts[codes[i]], and `absent` marks the texts that are no answer."""
        values, given = np.full(len(codes), NO_ANSWER), ~absent.take(codes)
        values[given] = self.packed(np.array(texts, object).take(codes[given]).tolist())
        return values

    def _count_losses(self, hitters: HeavyHitters, texts: list[str]) -> None:
        symbols, lengths = hitters.spelling.spell(texts)
        self._total += len(texts)
        self._cut += int(np.count_nonzero(lengths > hitters.max_length))
        if hitters.alphabet is not None:
            owners = lengths.cumsum().searchsorted(np.flatnonzero(symbols == len(hitters.alphabet)), "right")
            self._foreign += len(np.unique(owners))

    def losses(self, whose: str = "") -> Iterator[str]:
        """Sentences for the user. `whose` is a question's id."""
        among = f"of {self._total:,} " + (f"answers to {whose}" if whose else "strings")
        if self._cut:
            yield f"{self._cut:,} {among} are longer than max_length, and count as cut."
        if self._foreign:
            yield f"{self._foreign:,} {among} have characters outside the alphabet, which all count as U+FFFD."


def unpacked(packed: np.ndarray, strings: StringProtocol) -> Reports:
    return Reports(*np.divmod(packed.astype(np.uint32), np.uint32(strings.cells)))
