"""A point of an experiment's grid, and the names of its runs' files."""

import re
from typing import NamedTuple

RUN_NAME = r"eps[\d.e-]+_[\w.-]+_seed\d+\.run"
PARTS = re.compile(r"eps([\d.e-]+)(?:_g(\d+))?_([\w.-]+)_seed(\d+)\.run")


class Point(NamedTuple):
    """A run, apart from its seed. `variant` is a key of `Variants`."""

    dataset: str
    epsilon: float
    g: int | None
    variant: str

    def file(self, seed: int) -> str:
        buckets = f"_g{self.g}" if self.g else ""
        return f"{self.dataset}/eps{self.epsilon!r}{buckets}_{self.variant}_seed{seed}.run"


def parse_run_file(dataset: str, name: str) -> tuple[Point, int]:
    """The point and the seed."""
    parts = PARTS.fullmatch(name)
    assert parts, name
    return Point(dataset, float(parts[1]), int(parts[2]) if parts[2] else None, parts[3]), int(parts[4])
