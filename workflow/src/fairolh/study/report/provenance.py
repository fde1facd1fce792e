"""What a report was made with."""

import platform
import subprocess
from importlib.metadata import PackageNotFoundError, version

import pandas as pd

from fairolh import __version__
from fairolh.kernel.backend import backend_name
from fairolh.kernel.sources import source_checksum
from fairolh.machine import cpu_model
from fairolh.study.project import PROJECT

PACKAGES = ("numpy", "pandas", "scipy", "matplotlib", "snakemake", "xxhash")


def provenance(timings: pd.DataFrame) -> dict[str, str]:
    return {
        "fairolh": __version__,
        "Commit": _commit(),
        "Python": platform.python_version(),
        "Packages": ", ".join(f"{package} {_version(package)}" for package in PACKAGES),
        "System": f"{platform.system()} {platform.release()}, {platform.machine()}",
        "CPU": cpu_model(),
        "Kernel": f"{backend_name()}, sources {source_checksum():08x}",
        "Timed on": "; ".join(sorted(set(timings["cpu"] + ", " + timings["backend"]))),
    }


def _version(package: str) -> str:
    try:
        return version(package)
    except PackageNotFoundError:
        return "(not installed)"


def _commit() -> str:
    if not (PROJECT / ".git").exists():
        return "none: not run from a git checkout"
    command = ["git", "-C", str(PROJECT), "describe", "--always", "--abbrev=12", "--dirty= with uncommitted changes"]
    try:
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()
    except (OSError, subprocess.CalledProcessError):
        return "unknown: git did not answer"
