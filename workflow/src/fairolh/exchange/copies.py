"""Notices reports that come twice, where the likeness cannot be chance.

It keeps a fingerprint of each part as a whole, and of about one stretch of consecutive reports in 64. Which stretches
are kept depends on their content alone, so a copy keeps the same ones wherever it starts.
"""

import math

import numpy as np

from fairolh.protocols.protocol import ALL_SEEDS, Protocol
from fairolh.protocols.reports import Reports

BASE = 0x9E3779B97F4A7C15
KEPT_BELOW = np.uint64(2**58)
SHORTEST_STRETCH, LONGEST_STRETCH = 64, 1 << 16
STRETCH_BITS, WHOLE_BITS = 80, 30
"""How unlikely a likeness must be. There are far more pairs of stretches than of parts."""


class CopyFinder:
    def __init__(self, protocol: Protocol) -> None:
        likeliest_bucket = 1 / (1 + (protocol.g - 1) * math.exp(-protocol.epsilon))
        self._bits = math.log2(protocol.seed_count / protocol.rough_draws) - math.log2(likeliest_bucket)
        self._stretch = max(SHORTEST_STRETCH, math.ceil(STRETCH_BITS / max(self._bits, 1e-9)))
        self._any_order = protocol.seed_count == ALL_SEEDS
        self._wholes: list[tuple[int, int]] = []
        self._stretches: list[np.ndarray] = []
        self._owners: list[np.ndarray] = []
        self._tail = np.empty(0, np.uint64)

    def start_part(self) -> None:
        self._wholes.append((0, 0))
        self._tail = self._tail[:0]

    def add(self, reports: Reports) -> None:
        words = _mix(reports.seeds.astype(np.uint64) << np.uint64(32) | reports.buckets)
        count, total = self._wholes[-1]
        # With 32-bit seeds, a copy is known even after a spreadsheet has sorted it.
        weights = np.uint64(1) if self._any_order else _powers(BASE, len(words)) * np.uint64(pow(BASE, count, 2**64))
        self._wholes[-1] = count + len(words), (total + int((words * weights).sum())) % 2**64
        if self._stretch > LONGEST_STRETCH:
            return
        words = np.concatenate([self._tail, words])
        self._tail = words[1 - self._stretch :]
        if len(words) >= self._stretch:
            sums = np.concatenate([np.zeros(1, np.uint64), np.cumsum(words * _powers(BASE, len(words)))])
            prints = sums[self._stretch :] - sums[: -self._stretch]
            prints *= _powers(pow(BASE, -1, 2**64), len(prints))
            kept = prints < KEPT_BELOW
            kept[0] |= count < self._stretch  # A part's first stretch, for a short copy of a file's start.
            self._stretches.append(prints[kept])
            self._owners.append(np.full(np.count_nonzero(kept), len(self._wholes) - 1))

    def copies(self) -> list[tuple[int, int]]:
        """The pairs of parts, by their order, that share reports. A part that repeats itself is paired with itself."""
        firsts: dict[tuple[int, int], int] = {}
        pairs = {
            (firsts[whole], part)
            for part, whole in enumerate(self._wholes)
            if whole[0] * self._bits >= WHOLE_BITS and firsts.setdefault(whole, part) != part
        }
        if self._stretches:
            prints, owners = np.concatenate(self._stretches), np.concatenate(self._owners)
            order = np.argsort(prints, kind="stable")
            repeated = np.flatnonzero(np.diff(prints[order]) == 0)
            pairs |= set(zip(owners[order[repeated]].tolist(), owners[order[repeated + 1]].tolist(), strict=True))
        return sorted(pairs)


def _mix(words: np.ndarray) -> np.ndarray:
    for _ in range(2):
        words = (words ^ words >> np.uint64(31)) * np.uint64(BASE) + np.uint64(1)
    return words


def _powers(base: int, count: int) -> np.ndarray:
    factors = np.full(count, base, np.uint64)
    factors[:1] = 1
    return np.cumprod(factors)
