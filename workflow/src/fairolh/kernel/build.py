"""Rebuilds the kernel of a checkout after its C sources change."""

import os
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Sequence
from pathlib import Path

from fairolh.errors import FairOLHError
from fairolh.kernel.sources import compiler_flags, source_files, source_stamp

SUFFIX = sysconfig.get_config_var("EXT_SUFFIX") if sysconfig.get_config_var("Py_GIL_DISABLED") else ".abi3.so"
LIBRARY = Path(__file__).with_name(f"_kernel{SUFFIX}")
HEADERS = Path(sysconfig.get_paths()["include"])


def find_compiler() -> list[str] | None:
    command = shlex.split(os.environ.get("CC") or "cc")
    usable = shutil.which(command[0]) and (HEADERS / "Python.h").exists()
    return command if usable and subprocess.run([*command, "--version"], capture_output=True).returncode == 0 else None


def compile_kernel(compiler: Sequence[str], target: Path, extra_flags: Sequence[str] = ()) -> None:
    linking = ["-bundle", "-undefined", "dynamic_lookup"] if sys.platform == "darwin" else ["-shared"]
    sources = list(map(str, source_files("*.c")))
    with tempfile.TemporaryDirectory(dir=target.parent) as folder:
        built = Path(folder, target.name)
        flags = [*compiler_flags(), *extra_flags, "-fPIC", *linking, f"-I{HEADERS}"]
        result = subprocess.run([*compiler, *flags, *sources, "-o", built], capture_output=True, text=True)
        if result.returncode:
            raise FairOLHError(f"The kernel does not compile. Fix it, or set FAIROLH_BACKEND=numpy.\n{result.stderr}")
        built.replace(target)


def is_current() -> bool:
    """Reads the library as bytes: once imported, an extension module cannot be replaced."""
    return LIBRARY.exists() and f"{source_stamp()}\0".encode() in LIBRARY.read_bytes()


def refresh_kernel() -> None:
    if is_current() or os.environ.get("FAIROLH_BACKEND") == "numpy" or not os.access(LIBRARY.parent, os.W_OK):
        return
    if compiler := find_compiler():
        print("Compiling the kernel.", file=sys.stderr)
        compile_kernel(compiler, LIBRARY)


if __name__ == "__main__":
    refresh_kernel()
