"""Describes this machine, for timings, logs and provenance."""

import atexit
import gc
import resource
import sys
from pathlib import Path


def cpu_model() -> str:
    try:
        first_core = Path("/proc/cpuinfo").read_text().split("\n\n")[0]
    except OSError:
        first_core = ""
    facts = {key.strip(): value.strip() for key, _, value in (line.partition(":") for line in first_core.splitlines())}
    if "model name" not in facts:
        import platform

        return platform.processor() or platform.machine()
    # Virtual machines often give one name to several generations.
    return f"{facts['model name']} (family {facts.get('cpu family', '?')}, model {facts.get('model', '?')})"


def peak_memory_mib() -> float:
    """Of this process. On Linux, getrusage would also count the memory of the process that started it."""
    try:
        return int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]) / 1024
    except (OSError, IndexError):
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1 << (20 if sys.platform == "darwin" else 10))


def keep_freed_memory() -> None:
    """glibc gives large blocks back to the system, and faults them in again, until it has freed a larger one."""
    bytes(30 << 20)


def collect_garbage_rarely() -> None:
    """For a process that builds millions of lasting objects. Each pass, also the one at exit, would visit them all."""
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
