"""What users send to the server."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, overload

import numpy as np

from fairolh import checks
from fairolh.errors import FairOLHError

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from fairolh.arrays import Counts, Flags, Words

Pairs = Iterable[tuple[int, int]]


class Reports:
    """A seed and a perturbed bucket per user. It supports `len`, slices and `+`.

    Its items are (seed, bucket) pairs, and a list of pairs serves in its place.

    Attributes:
        seeds: A `uint32` array. Seeds of up to 64 bits are cut to the low 32, which xxh32 uses.
        buckets: A `uint32` array.
        seeded: Whether any of them is known to have been made with an `rng`, and so is not private.
    """

    seeded = False

    def __init__(self, seeds: ArrayLike, buckets: ArrayLike, *, seeded: bool = False) -> None:
        self.seeded = seeded
        self.seeds = checks.words("seeds", seeds, 2**64)
        self.buckets = checks.words("buckets", buckets, 2**32)
        checks.same_length(seeds=self.seeds, buckets=self.buckets)

    @classmethod
    def of(cls, reports: Reports | Pairs) -> Reports:
        """Takes (seed, bucket) pairs too, as `privatize_one` gives them."""
        if isinstance(reports, Reports):
            return reports
        try:
            pairs = [(seed, bucket) for seed, bucket in reports]
        except (TypeError, ValueError):
            raise FairOLHError("Give Reports, or a list of (seed, bucket) pairs such as [(7, 1)].") from None
        return cls([seed for seed, _ in pairs], [bucket for _, bucket in pairs])

    @classmethod
    def joined(cls, parts: Sequence[Reports]) -> Reports:
        """One or more, end to end."""
        seeds = np.concatenate([part.seeds for part in parts])
        buckets = np.concatenate([part.buckets for part in parts])
        return cls(seeds, buckets, seeded=any(part.seeded for part in parts))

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
        return Reports(self.seeds[users], self.buckets[users], seeded=self.seeded)

    def __add__(self, other: Reports | Pairs) -> Reports:
        return Reports.joined([self, Reports.of(other)])

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Reports):
            return NotImplemented
        return np.array_equal(self.seeds, other.seeds) and np.array_equal(self.buckets, other.buckets)

    def __repr__(self) -> str:
        return f"Reports(seeds={self.seeds!r}, buckets={self.buckets!r})"
