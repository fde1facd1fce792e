"""The reports of an archive that pass some rules, and what the screen counts of them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fairolh.defences import bit_rows
from fairolh.defences.archive import Archive, Block
from fairolh.protocols.hooks import Hooks
from fairolh.protocols.server import with_room

if TYPE_CHECKING:
    from fairolh.arrays import Bits, Counts, Flags, Floats

FEW_CELLS = 24
"""Up to so many numbers of hits, a row of bits for each is quicker than `np.bincount`."""


class Rule(NamedTuple):
    """Keeps the reports that support from `fewest` to `most` of these values."""

    values: Counts
    fewest: int
    most: int

    def allows(self, hits: np.ndarray) -> Flags:
        return np.asarray((hits >= self.fewest) & (hits <= self.most))


class Sample:
    """A report's *hits* are how many of some values it supports.

    Attributes:
        size: How many reports are kept.
        whole: The sample before any rule.
    """

    def __init__(self, archive: Archive, masks: list[Bits] | None = None, whole: Sample | None = None) -> None:
        self.archive, self.protocol, self._whole = archive, archive.protocol, whole
        if masks is None:
            masks = [bit_rows.pack(np.ones((1, len(block.reports)), np.bool_)) for block in archive]
        self._masks = masks
        self.size = sum(int(np.bitwise_count(mask).sum()) for mask in masks)

    @property
    def whole(self) -> Sample:
        return self._whole or self

    @property
    def share(self) -> float:
        return self.size / self.whole.size

    def __iter__(self) -> Iterator[tuple[Block, Bits]]:
        """Each block, with the one row that marks its kept reports."""
        return zip(self.archive, self._masks, strict=False)  # The archive may have grown since.

    def passing(self, rules: Sequence[Rule]) -> Sample:
        masks = []
        for block, mask in self:
            for rule in rules:
                mask = mask & bit_rows.pack(rule.allows(hits_of(block, rule.values))[None])
            masks.append(mask)
        return Sample(self.archive, masks, self.whole)

    @cached_property
    def support(self) -> Counts:
        return np.sum([bit_rows.common(mask, block.supports)[0] for block, mask in self], axis=0)

    @cached_property
    def frequencies(self) -> Floats:
        """By the protocol's own estimator, as if no report had been left out."""
        protocol = self.protocol
        if type(protocol).support_counts is Hooks.support_counts:  # The tally is the support.
            return protocol.frequencies(self.support, self.size)
        tally = with_room(protocol.empty_tally(), self.size)
        for block, mask in self:
            protocol.add_to_tally(tally, block.reports[bit_rows.unpack(mask[0], len(block.reports))])
        return protocol.frequencies(tally, self.size)

    def supported_together(self) -> np.ndarray:
        """For each pair of values, how many reports support both. Only the lower half is filled."""
        counts = np.zeros((self.protocol.domain_size,) * 2, np.int32)
        for block, mask in self:
            rows = block.supports & mask
            bit_rows.add_common(counts, rows, rows, lower_half=True)
        return counts

    def histogram(self, values: Counts) -> Counts:
        """How many reports have 0, 1, … hits."""
        return self.histograms(values, [len(values)])[0]

    def histograms(self, values: Counts, lengths: Sequence[int]) -> list[Counts]:
        """The `histogram` of the first so many values, for rising lengths."""
        counts = [np.zeros(length + 1, np.int64) for length in lengths]
        for block, mask in self:
            hits, done = np.zeros(len(block.reports), np.uint16), 0
            for length, histogram in zip(lengths, counts, strict=True):
                hits += hits_of(block, values[done:length])
                histogram += count_hits(hits, mask, length)
                done = length
        return counts

    def support_by_hits(self, values: Counts) -> np.ndarray:
        """A row for each number of hits: how many such reports support each value of the domain."""
        table = np.zeros((len(values) + 1, self.protocol.domain_size), np.int32)
        for block, mask in self:
            hits = hits_of(block, values)
            fewest = int(hits.min())
            cells = _cells(hits - fewest, mask)
            bit_rows.add_common(table[fewest : fewest + len(cells)], cells, block.supports)
        return table


def hits_of(block: Block, values: Counts) -> np.ndarray:
    return bit_rows.marks_by_report(block.supports[values], len(block.reports))


def count_hits(hits: np.ndarray, mask: Bits, most: int) -> Counts:
    """Among the marked reports, for 0 to `most` hits."""
    counts = np.zeros(most + 1, np.int64)
    if (highest := int(hits.max())) > FEW_CELLS:
        counts[: highest + 1] = np.bincount(hits[bit_rows.unpack(mask[0], len(hits))], minlength=highest + 1)
    else:
        counts[: highest + 1] = np.bitwise_count(_cells(hits, mask)).sum(axis=1)
    return counts


def _cells(hits: np.ndarray, mask: Bits) -> Bits:
    """A row for each number of hits that occurs or is lower, which marks those of the marked reports that have it."""
    return bit_rows.pack(hits == np.arange(int(hits.max()) + 1, dtype=hits.dtype)[:, None]) & mask
