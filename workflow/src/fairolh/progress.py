"""Lets a caller follow long calls, without changing how they cut their work or draw their randomness."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

listener: ContextVar[Callable[[int], None]] = ContextVar("listener", default=lambda seeds: None)
"""Told, from any thread, of each block of seeds that has been hashed."""


@contextmanager
def listening(on_seeds: Callable[[int], None]) -> Iterator[None]:
    token = listener.set(on_seeds)
    try:
        yield
    finally:
        listener.reset(token)
