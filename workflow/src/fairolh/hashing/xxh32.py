"""The hash family of OLH, as pure-LDP and multi-freq-ldpy have it."""

from collections.abc import Callable
from functools import cache

from fairolh.hashing.kernel import KernelFamily, Task
from fairolh.kernel.operations import HASH_VALUES, XXH32


@cache
def _xxh32() -> Callable[[bytes, int], int]:
    """Imported on first use, since batches do without the package."""
    from xxhash import xxh32_intdigest

    return xxh32_intdigest


class Xxh32Family(KernelFamily):
    """H_seed(v) = xxh32(decimal v, seed) mod g."""

    kernel_number = XXH32

    def hash_one(self, seed: int, value: int) -> int:
        """xxh32's steps depend on the key's length, so this hashes a key of every length and keeps the right one."""
        xxh32, longest = _xxh32(), len(str(self.domain_size - 1))
        padded = b"%d" % (10**longest + value)
        hashed = xxh32(padded[-1:], seed)
        for length in range(2, longest + 1):
            hashed += (value >= 10 ** (length - 1)) * (xxh32(padded[-length:], seed) - hashed)
        return hashed % self.g

    def bucket_sizes(self, seed: int) -> list[int]:
        """The sizes of one hash's buckets that are not empty, in plain Python."""
        xxh32, g = _xxh32(), self.g
        sizes: dict[int, int] = {}
        for value in range(self.domain_size):
            bucket = xxh32(b"%d" % value, seed) % g
            sizes[bucket] = sizes.get(bucket, 0) + 1
        return list(sizes.values())

    def hashes_per_seed(self, task: Task) -> int:
        return 32 if task.operation == HASH_VALUES else len(task.keys) or self.domain_size
