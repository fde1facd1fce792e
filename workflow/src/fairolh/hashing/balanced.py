"""Hashes whose buckets differ in size by at most one. docs/protocols.md defines them."""

from fairolh.hashing.kernel import KernelFamily
from fairolh.hashing.occupancy import even_collision
from fairolh.hashing.operations import BALANCED

WORD = 0xFFFFFFFF


class BalancedFamily(KernelFamily):
    """The seed shuffles the domain, which is then dealt evenly into g buckets."""

    kernel_number = BALANCED

    @property
    def collision_probability(self) -> float:
        return even_collision(self.domain_size, self.g)

    def hash_one(self, seed: int, value: int) -> int:
        key = _avalanche(seed)
        for i in range(self.domain_size - 1, 0, -1):
            partner = _avalanche((key + i * 0x9E3779B1) & WORD) * (i + 1) >> 32
            value = partner if value == i else i if value == partner else value
        return value % self.g


def _avalanche(h: int) -> int:
    h = (h ^ h >> 15) * 0x85EBCA77 & WORD
    h = (h ^ h >> 13) * 0xC2B2AE3D & WORD
    return h ^ h >> 16
