"""Runs one job: checks its inputs, does the work, stamps the outputs and writes the log.

The log is one JSON object: what the job used, and its error or notices.
"""

import gc
import json
import sys
import time
from importlib import import_module
from pathlib import Path
from typing import Any, get_type_hints

from fairolh.errors import DamagedFilesError, FairOLHError, describe_os_error
from fairolh.machine import keep_freed_memory, peak_memory_mib
from fairolh.plugins import describe_fault, last_own_line
from fairolh.study.build.records import from_plain
from fairolh.study.build.stamps import Stamps, digest
from fairolh.study.build.ticket import SESSION_FOLDER, Order, Ticket, check_inputs, stamp_outputs

EXPLAINED = 3
"""The exit status of a job that has said what went wrong."""
BATCH = "batch"


def main(arguments: list[str]) -> int:
    """LABEL TICKET LOG OUTPUT... -- INPUT..., where the label is for whoever lists the processes."""
    keep_freed_memory()
    _, ticket, log, *files = arguments
    divide = files.index("--")
    order = Order(from_plain(Ticket, json.loads(ticket)), log, files[:divide], files[divide + 1 :])
    return _run_batch(order) if order.ticket.job == BATCH else execute(order, 0)


def execute(order: Order, cpu_before: float) -> int:
    ticket = order.ticket
    job = import_module(f"fairolh.study.build.jobs.{ticket.job}")
    spec = from_plain(get_type_hints(job.run)["spec"], ticket.spec)
    if not gc.isenabled():
        gc.freeze()
        gc.enable()
    log: dict[str, Any] = {"job": ticket.label}
    started, cpu_at_start = time.perf_counter(), time.process_time()
    try:
        origin = check_inputs(order)
        log["notices"] = job.run(spec, order.inputs, order.outputs) or []
        if ticket.key:
            stamp_outputs(order, *origin)
    except FairOLHError as error:
        log |= {"error": str(error), "damaged": list(error.faults) if isinstance(error, DamagedFilesError) else []}
    except OSError as error:
        log["error"] = describe_os_error(error)
    except ModuleNotFoundError as error:
        log["error"] = f"The job {ticket.label} needs {error.name}. Install that where the jobs run."
    except MemoryError:
        log["error"] = f"The job {ticket.label} ran out of memory. Give it more, or set `sample` for its dataset."
    except Exception as error:
        if not last_own_line(error):
            raise
        import traceback

        cure = f"Correct it. The traceback is in the job's log, under {ticket.root}/logs."
        log["error"] = f"Your code raised {describe_fault(error)}. {cure}"
        log["traceback"] = traceback.format_exc().splitlines()
    log |= {"start_up_cpu_s": cpu_at_start - cpu_before, "work_cpu_s": time.process_time() - cpu_at_start}
    log |= {"work_wall_s": time.perf_counter() - started, "peak_memory_mib": peak_memory_mib()}
    return _report(order, log)


def message_file(root: str, log: str) -> Path:
    """Where the job with this log leaves word for the session, which shows each message once."""
    return Path(root, SESSION_FOLDER, f"{digest(Path(log).parts[-4:])}.message")


def _report(order: Order, log: dict[str, Any]) -> int:
    text, message = json.dumps(log, indent=1) + "\n", message_file(order.ticket.root, order.log)
    try:
        Path(order.log).write_text(text)
        if "error" in log or log["notices"]:
            message.write_text(text)
        else:
            message.unlink(missing_ok=True)  # An earlier attempt's.
    except OSError as error:
        # No session is open, or the disk is full.
        lines = [f"Note: {notice}" for notice in log.get("notices", [])]
        if "error" in log or not isinstance(error, FileNotFoundError):
            log.setdefault("error", describe_os_error(error))
            lines.append(f"Error: {log['error']}")
        print(*lines, sep="\n", file=sys.stderr)
    return EXPLAINED if "error" in log else 0


def _run_batch(batch: Order) -> int:
    """Many runs in one process. Each is stamped as it ends, so that a cancelled batch loses only the one under way."""
    manifest, stamps = Path(batch.ticket.spec), Stamps(batch.ticket.root)
    cpu_before = 0.0
    for order in from_plain(list[Order], json.loads(manifest.read_bytes())["orders"]):
        stamp = stamps.path(order.outputs[0])
        if stamp.exists() and stamp.stat().st_mtime_ns > manifest.stat().st_mtime_ns:
            continue  # An earlier attempt of this batch made it.
        for path in (order.log, *order.outputs):
            Path(path).parent.mkdir(parents=True, exist_ok=True)
        if status := execute(order, cpu_before):
            if (message := message_file(order.ticket.root, order.log)).exists():
                message.replace(message_file(order.ticket.root, batch.log))
            return status
        cpu_before = time.process_time()
    message_file(batch.ticket.root, batch.log).unlink(missing_ok=True)
    Path(batch.outputs[0]).touch()
    return 0
