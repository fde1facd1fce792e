"""The progress bar."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Self

from fairolh.progress import listening


class Bar:
    """Shown only on a terminal, and only if tqdm is installed."""

    def __init__(self, description: str, unit: str, total: int | None = None) -> None:
        self._bar: Any = None
        if sys.stderr.isatty():
            try:
                from tqdm import tqdm
            except ImportError:
                return
            self._bar = tqdm(desc=description, total=total, unit=f" {unit}", unit_scale=True, leave=False, miniters=0)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()

    def advance(self, count: float) -> None:
        if self._bar is not None:
            self._bar.update(count)

    def set_total(self, total: int | None) -> None:
        if self._bar is not None:
            self._bar.total = total

    @contextmanager
    def hashing(self, count: int, seeds_each: float) -> Iterator[None]:
        """Moves by `count` while the block runs, at the pace of the seeds that it is expected to hash for each."""
        left = float(count)

        def follow(seeds: int) -> None:
            nonlocal left
            step = min(left, seeds / seeds_each)
            left -= step
            self.advance(step)

        with listening(follow):
            yield
        self.advance(left)
