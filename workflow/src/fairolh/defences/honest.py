"""Simulated honest users, whom the reports are compared with. They use the protocol's own hash, flaws and all."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from fairolh.defences.archive import Archive
from fairolh.defences.sample import Sample
from fairolh.progress import listener, listening

if TYPE_CHECKING:
    from fairolh.arrays import Counts, Floats
    from fairolh.protocols.protocol import Protocol
    from fairolh.randomness import Randomness

FEWEST_USERS, USERS_PER_REPORT, MANY_USERS = 20_000, 3, 500_000


def simulated_users(reports: int) -> int:
    """More of them make the screen keener, but for many reports time matters more."""
    return max(reports, min(USERS_PER_REPORT * reports, MANY_USERS), FEWEST_USERS)


class HonestUsers:
    """Every block holds the values in the given shares, to within one user.

    Attributes:
        shares: Those that the users do have.
    """

    def __init__(self, protocol: Protocol, shares: Floats, users: int, randomness: Randomness) -> None:
        archive, size = Archive(protocol), protocol.domain_size
        ends, holders = np.cumsum(shares) / shares.sum(), np.zeros(size, np.int64)
        for start in range(0, users, archive.block_height):
            counts = _allot(ends, min(archive.block_height, users - start), randomness)
            values = np.repeat(np.arange(size, dtype=np.uint32), counts)
            with listening(lambda _: None):
                archive.add(protocol.privatize(values, randomness), values)
            listener.get()(len(values))
            holders += counts
        self.sample, self.shares = Sample(archive), holders / users


def _allot(ends: Floats, users: int, randomness: Randomness) -> Counts:
    cuts = np.minimum((ends * users + randomness.uniform(1)).astype(np.int64), users)
    cuts[-1] = users
    return np.diff(cuts, prepend=0)
