"""What the kernel is built from. setup.py runs this file too, so it imports nothing of the package."""

import zlib
from pathlib import Path

SOURCE_FOLDER = Path(__file__).absolute().with_name("c")


def source_files(pattern: str) -> list[Path]:
    return sorted(SOURCE_FOLDER.glob(pattern))


def source_checksum() -> int:
    """Compiled into the kernel, so that one built from other sources is never used."""
    return zlib.crc32(b"".join(path.read_bytes() for path in source_files("*.[ch]")))


def source_stamp() -> str:
    return f"fairolh-kernel:{source_checksum()}"


def compiler_flags() -> list[str]:
    # No -march=native: the nodes of a cluster differ, so the instruction set is picked at run time.
    return ["-O3", "-fvisibility=hidden", f"-DSOURCE_CHECKSUM={source_checksum()}"]
