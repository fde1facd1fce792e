"""Writes a file under a temporary name and renames it, so that nobody sees half of it."""

import os
import signal
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO


class _Terminated(BaseException):
    pass


@contextmanager
def clean_up_if_terminated() -> Iterator[None]:
    """Lets the block's own clean-up run on SIGTERM or SIGHUP, and then dies of the signal as it would have."""

    def unwind(number: int, frame: object) -> None:
        raise _Terminated(number)

    handled = [number for number in (signal.SIGTERM, signal.SIGHUP) if signal.getsignal(number) is signal.SIG_DFL]
    try:
        for number in handled:
            signal.signal(number, unwind)
    except ValueError:  # Only the main thread gets signals.
        handled = []
    try:
        yield
    except _Terminated as terminated:
        if terminated.args[0] not in handled:
            raise
        signal.signal(terminated.args[0], signal.SIG_DFL)
        signal.raise_signal(terminated.args[0])
    finally:
        for number in handled:
            signal.signal(number, signal.SIG_DFL)


@contextmanager
def atomic_output(path: str | Path, durable: bool = True) -> Iterator[BinaryIO]:
    """A file that is replaced keeps its mode and, as far as we may set them, its owner and group."""
    if Path(path).exists() and not Path(path).is_file():
        with Path(path).open("wb") as device:  # A pipe or a device must not be replaced.
            yield device
        return
    target = Path(path).resolve()
    partial = target.with_name(f".{target.name[:50]}.{os.urandom(4).hex()}.part")
    with clean_up_if_terminated():
        try:
            with partial.open("xb") as stream:
                with suppress(OSError):
                    old = target.stat()
                    partial.chmod(stat.S_IMODE(old.st_mode))
                    os.chown(partial, old.st_uid, old.st_gid)
                yield stream
                stream.flush()
                if durable:
                    os.fsync(stream.fileno())
            partial.replace(target)
        except OSError as error:
            if error.errno and error.filename in (None, str(partial)):
                error.filename = str(path)
            raise
        finally:
            partial.unlink(missing_ok=True)


def write_text(path: str | Path, text: str, durable: bool = True) -> None:
    with atomic_output(path, durable) as stream:
        stream.write(text.encode())
