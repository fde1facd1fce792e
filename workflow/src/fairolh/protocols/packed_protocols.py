"""What the built-in protocols that send bits share: their noise comes packed, and most have a bit for each value."""

from __future__ import annotations

import typing
from typing import TYPE_CHECKING

import numpy as np

from fairolh.protocols import packed_rows, packing
from fairolh.protocols.bit_vectors import BitVectorProtocol
from fairolh.protocols.reports import Pairs, Reports

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from fairolh.arrays import Bytes, Flags, Floats, Words
    from fairolh.randomness import Randomness


class PackedNoise(typing.Protocol):
    """Draws a report's bits, given which of them is the user's own."""

    def perturb(self, own: Words, randomness: Randomness, /) -> Bytes: ...
    def perturb_one(self, own: int, randomness: Randomness, /) -> int: ...


class PackedProtocol(BitVectorProtocol):
    """Its clients go straight to `noise`, unless a subclass has a `respond` of its own."""

    noise: PackedNoise

    def respond(self, seeds: Words, values: Words, randomness: Randomness) -> Flags:
        return packing.unpack(self.noise.perturb(self._own_bits(seeds, values), randomness), self.width)

    def respond_packed(self, seeds: Words, values: Words, randomness: Randomness) -> Bytes:
        if self._responds_in_its_own_way:
            return super().respond_packed(seeds, values, randomness)
        return self.noise.perturb(self._own_bits(seeds, values), randomness)

    def respond_one(self, seed: int, value: int, randomness: Randomness) -> int:
        if self._responds_in_its_own_way:
            return super().respond_one(seed, value, randomness)
        return self.noise.perturb_one(self._own_bit(seed, value), randomness)

    @property
    def _responds_in_its_own_way(self) -> bool:
        return type(self).respond is not PackedProtocol.respond

    def _own_bits(self, seeds: Words, values: Words) -> Words:
        return values

    def _own_bit(self, seed: int, value: int) -> int:
        return value


class BitPerValue(PackedProtocol):
    """A report supports the values whose bit is 1. There is no seed, and every user has the `mean_exposure`."""

    seed_count = 1

    def supports(self, reports: Reports | Pairs) -> Flags:
        return Reports.of(reports, self.width).unpacked()

    def add_to_tally(self, tally: np.ndarray, reports: Reports) -> None:
        tally += packed_rows.ones_by_column(reports.bits, self.width)

    def exposure(self, seeds: ArrayLike, values: ArrayLike) -> Floats:
        return np.full(len(self._users(seeds, values)[0]), self.mean_exposure)
