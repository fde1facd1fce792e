"""What users send to the server."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, overload

import numpy as np

from fairolh import checks
from fairolh.errors import FairOLHError

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from fairolh.arrays import Counts, Flags, Words

Pairs = Iterable[tuple[int, int]]
GIVE_PAIRS = "Give Reports, or a list of (seed, bucket) pairs such as [(7, 1)]."
NO_PAIRS = (str, bytes, dict, set, frozenset)
"""They can be unpacked, but not into a seed and then a bucket."""
MOST_PER_ROW = 10**12
"""Millions of such counts still sum within 64 bits."""
MOST_LISTED = 200_000_000


class Reports:
    """A seed and a perturbed bucket per user. It supports `len`, slices and `+`.

    Its items are (seed, bucket) pairs, and a list of pairs serves in its place.

    Attributes:
        seeds: A `uint32` array. Seeds of up to 64 bits are cut to the low 32, which xxh32 uses.
        buckets: A `uint32` array.
        seeded: Whether any of them is known to have been made with an `rng`, and so is not private.
    """

    seeded = False
    _cut: Flags | None = None
    """Which seeds had over 32 bits, if any had. A protocol with few seeds must not take them for their low bits."""

    def __init__(self, seeds: ArrayLike, buckets: ArrayLike, *, seeded: bool = False) -> None:
        self.seeded = seeded
        self.seeds = checks.words("seeds", seeds, 2**64)
        self.buckets = checks.words("buckets", buckets, 2**32)
        checks.same_length(seeds=self.seeds, buckets=self.buckets)
        given = np.asarray(seeds)
        if given.dtype != np.uint32 and given.size and int(given.max()) >= 2**32:
            self._cut = np.asarray(given >= 2**32)

    @classmethod
    def of(cls, reports: Reports | Pairs) -> Reports:
        """Takes (seed, bucket) pairs too, as `privatize_one` gives them."""
        if isinstance(reports, Reports):
            return reports
        try:
            pairs = [_pair(row) for row in reports]
        except (TypeError, ValueError):
            raise FairOLHError(GIVE_PAIRS) from None
        return cls([seed for seed, _ in pairs], [bucket for _, bucket in pairs])

    @classmethod
    def joined(cls, parts: Sequence[Reports]) -> Reports:
        """One or more, end to end."""
        if any(isinstance(part, GroupedReports) for part in parts):
            tables = [part.as_rows() for part in parts]
            counts = [np.ones(len(rows), np.int64) if counts is None else counts for rows, counts in tables]
            whole: Reports = GroupedReports(Reports.joined([rows for rows, _ in tables]), np.concatenate(counts))
            whole.seeded = any(part.seeded for part in parts)
            return whole
        seeds = np.concatenate([part.seeds for part in parts])
        buckets = np.concatenate([part.buckets for part in parts])
        whole = Reports(seeds, buckets, seeded=any(part.seeded for part in parts))
        if any(part._cut is not None for part in parts):
            flags = [np.zeros(len(part), np.bool_) if part._cut is None else part._cut for part in parts]
            whole._cut = np.concatenate(flags)
        return whole

    def as_rows(self) -> tuple[Reports, Counts | None]:
        """The rows that hold them, and how many reports each stands for, or None if a row is a report."""
        return self, None

    def packed(self) -> np.ndarray:
        """Each report as one 64-bit number."""
        return np.asarray(self.seeds.astype(np.uint64) << np.uint64(32) | self.buckets)

    def seeds_below(self, bound: int) -> Flags:
        """Whether each seed, as it was given, is below a bound of at most 2^32."""
        below = np.asarray(self.seeds <= bound - 1)
        return below if self._cut is None else below & ~self._cut

    def __len__(self) -> int:
        return len(self.seeds)

    def __iter__(self) -> Iterator[tuple[int, int]]:
        return zip(self.seeds.tolist(), self.buckets.tolist(), strict=True)

    @overload
    def __getitem__(self, users: int) -> tuple[int, int]: ...
    @overload
    def __getitem__(self, users: slice | Counts | Words | Flags) -> Reports: ...
    def __getitem__(self, users: int | slice | Counts | Words | Flags) -> tuple[int, int] | Reports:
        if isinstance(users, int | np.integer):
            return int(self.seeds[users]), int(self.buckets[users])
        chosen = Reports(self.seeds[users], self.buckets[users], seeded=self.seeded)
        if self._cut is not None:
            chosen._cut = self._cut[users]
        return chosen

    def __add__(self, other: Reports | Pairs) -> Reports:
        return Reports.joined([self, Reports.of(other)])

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Reports):
            return NotImplemented
        return np.array_equal(self.seeds, other.seeds) and np.array_equal(self.buckets, other.buckets)

    def __repr__(self) -> str:
        return f"Reports(seeds={self.seeds!r}, buckets={self.buckets!r})"


class GroupedReports(Reports):
    """Rows that each stand for some equal reports. Servers count them so, and for all else they are listed in full."""

    def __init__(self, rows: Reports, counts: Counts) -> None:
        self._rows, self._counts = (rows, counts) if counts.all() else (rows[counts > 0], counts[counts > 0])
        self.seeded = rows.seeded

    def as_rows(self) -> tuple[Reports, Counts]:
        return self._rows, self._counts

    @cached_property
    def seeds(self) -> Words:  # type: ignore[override]
        return self._listed(self._rows.seeds)

    @cached_property
    def buckets(self) -> Words:  # type: ignore[override]
        return self._listed(self._rows.buckets)

    @cached_property
    def _cut(self) -> Flags | None:  # type: ignore[override]
        return None if self._rows._cut is None else self._listed(self._rows._cut)

    def _listed(self, column: np.ndarray) -> np.ndarray:
        if len(self) > MOST_LISTED:
            raise FairOLHError(f"{len(self):,} reports are too many to list. Estimate from them, or use as_rows().")
        return np.repeat(column, self._counts)

    def __len__(self) -> int:
        return int(self._counts.sum())

    def __repr__(self) -> str:
        return f"GroupedReports(rows={self._rows!r}, counts={self._counts!r})"


def _pair(row: tuple[int, int]) -> tuple[int, int]:
    if isinstance(row, NO_PAIRS):
        raise TypeError
    seed, bucket = row
    return seed, bucket


def kept_where(reports: Reports, valid: Flags) -> Reports:
    """Those in the valid ones of `as_rows`."""
    if valid.all():
        return reports
    rows, counts = reports.as_rows()
    return rows[valid] if counts is None else GroupedReports(rows[valid], counts[valid])


def in_blocks(reports: Reports, height: int) -> Iterator[Reports]:
    """So many of `as_rows` at a time."""
    rows, counts = reports.as_rows()
    for start in range(0, len(rows), height):
        block = slice(start, start + height)
        yield rows[block] if counts is None else GroupedReports(rows[block], counts[block])
