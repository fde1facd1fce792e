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
    from fairolh.arrays import Bits, Counts, Floats


class Rule(NamedTuple):
    """Keeps the reports that support from `fewest` to `most` of these values."""

    values: Counts
    fewest: int
    most: int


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
        self._histograms: dict[bytes, Counts] = {}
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
                allowed = bit_rows.by_marks(block.supports, rule.values, mask)[rule.fewest : rule.most + 1]
                mask = np.bitwise_or.reduce(allowed, axis=0, keepdims=True)
            masks.append(mask)
        return Sample(self.archive, masks, self.whole)

    @cached_property
    def support(self) -> Counts:
        return np.asarray(sum(bit_rows.common(mask, block.supports)[0] for block, mask in self))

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
            rows = block.supports if self is self.whole else block.supports & mask
            bit_rows.add_common(counts, rows, rows, lower_half=True)
        return counts

    def histogram(self, values: Counts) -> Counts:
        """How many reports have 0, 1, … hits."""
        if (key := values.tobytes()) not in self._histograms:
            counts = np.zeros(len(values) + 1, np.int64)
            for block, mask in self:
                cells = bit_rows.by_marks(block.supports, values, mask)
                counts[: len(cells)] += bit_rows.common(cells, mask)[:, 0]
            self._histograms[key] = counts
        return self._histograms[key]

    def support_by_hits(self, values: Counts) -> np.ndarray:
        """A row for each number of hits: how many such reports support each value of the domain."""
        table = np.zeros((len(values) + 1, self.protocol.domain_size), np.int32)
        for block, mask in self:
            cells = bit_rows.by_marks(block.supports, values, mask)
            if len(filled := np.flatnonzero(cells.any(axis=1))):
                span = slice(filled[0], filled[-1] + 1)
                bit_rows.add_common(table[span], cells[span], block.supports)
        return table
