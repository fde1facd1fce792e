"""python -m fairolh.jobs LABEL JOB SPEC LOG OUTPUT... -- INPUT...

The log is one JSON object: what the job used, and its error or notices.
"""

import gc
import json
import os
import sys
import time
from importlib import import_module
from pathlib import Path
from typing import Any, get_type_hints

from fairolh.errors import DamagedFilesError, FairOLHError, describe_os_error
from fairolh.machine import peak_memory_mib
from fairolh.records import from_plain


def main(arguments: list[str]) -> int:
    label, name, plain_spec, log_path, *files = arguments
    divide = files.index("--")
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # A timing job holds every core, and must use one.
    gc.disable()  # Imports make many objects and no garbage.
    job = import_module(f"fairolh.jobs.{name}")
    spec = from_plain(get_type_hints(job.run)["spec"], json.loads(plain_spec))
    gc.freeze()
    gc.enable()
    log: dict[str, Any] = {"job": label}
    started, start_up_cpu = time.perf_counter(), time.process_time()
    try:
        log["notices"] = job.run(spec, files[divide + 1 :], files[:divide]) or []
    except FairOLHError as error:
        log |= {"error": str(error), "damaged": list(error.faults) if isinstance(error, DamagedFilesError) else []}
    except OSError as error:
        log["error"] = describe_os_error(error)
    except MemoryError:
        log["error"] = f"Making {files[0]} ran out of memory. Give the job more, or set `sample` for its dataset."
    log |= {"start_up_cpu_s": start_up_cpu, "work_cpu_s": time.process_time() - start_up_cpu}
    log |= {"work_wall_s": time.perf_counter() - started, "peak_memory_mib": peak_memory_mib()}
    if "error" in log:
        print(f"Error: {log['error']}", file=sys.stderr)
    try:
        Path(log_path).write_text(json.dumps(log, indent=1) + "\n")
    except OSError as error:
        print(f"Error: {log_path}: {describe_os_error(error)}", file=sys.stderr)
        return 1
    return int("error" in log)


if __name__ == "__main__":
    status = main(sys.argv[1:])
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(status)  # Every file is closed, and tearing NumPy down only adds to a short job.
