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

from fairolh.errors import FairOLHError, describe_os_error
from fairolh.machine import keep_freed_memory, peak_memory_mib
from fairolh.plugins import describe_fault, last_own_line
from fairolh.study.build.records import from_plain
from fairolh.study.build.stamps import digest
from fairolh.study.build.ticket import Order, Ticket, check_inputs, stamp_outputs

EXPLAINED = 3
"""The exit status of a job that has said what went wrong."""


def main(arguments: list[str]) -> int:
    """JOB TICKET LOG OUTPUT... -- INPUT...

    With no `--`, the inputs come on standard input, each ended by a NUL. A batch has its manifest for a ticket.
    """
    keep_freed_memory()
    job, ticket, log, *files = arguments
    if "--" in files:
        outputs, inputs = files[: files.index("--")], files[files.index("--") + 1 :]
    else:
        outputs, inputs = files, sys.stdin.read().split("\0")[:-1]
    if not ticket.startswith("{"):
        return _run_batch(Path(ticket), log, outputs[0])
    return execute(Order(job, from_plain(Ticket, json.loads(ticket)), log, outputs, inputs), 0)


def execute(order: Order, cpu_before: float) -> int:
    label = order.ticket.label
    job = import_module(f"fairolh.study.build.jobs.{order.job}")
    spec = from_plain(get_type_hints(job.run)["spec"], order.ticket.spec)
    if not gc.isenabled():
        gc.freeze()
        gc.set_threshold(50_000)  # A table or a figure is many lasting objects, and each pass visits them again.
        gc.enable()
    log: dict[str, Any] = {"job": label}
    started, cpu_at_start = time.perf_counter(), time.process_time()
    try:
        data = check_inputs(order)
        log["notices"] = job.run(spec, order.inputs, order.outputs) or []
        stamp_outputs(order, data)
    except FairOLHError as error:
        log["error"] = str(error)
    except OSError as error:
        log["error"] = describe_os_error(error)
    except ModuleNotFoundError as error:
        log["error"] = f"The job {label} needs {error.name}. Install that where the jobs run."
    except MemoryError:
        log["error"] = f"The job {label} ran out of memory. Give it more, or set `sample` for its dataset."
    except Exception as error:
        if not last_own_line(error):
            raise
        import traceback

        cure = f"Correct it. The traceback is in the job's log, under {order.ticket.stamps.results}/logs."
        log["error"] = f"Your code raised {describe_fault(error)}. {cure}"
        log["traceback"] = traceback.format_exc().splitlines()
    log |= {"start_up_cpu_s": cpu_at_start - cpu_before, "work_cpu_s": time.process_time() - cpu_at_start}
    log |= {"work_wall_s": time.perf_counter() - started, "peak_memory_mib": peak_memory_mib()}
    return _report(order, log)


def message_file(folder: str | Path, log: str) -> Path:
    """Where the job with this log leaves word for the session, which shows each message once."""
    return Path(folder, f"{digest(Path(log).parts[-4:])}.message")


def _report(order: Order, log: dict[str, Any]) -> int:
    text, folder = json.dumps(log, indent=1) + "\n", order.ticket.messages
    is_told = False
    try:
        Path(order.log).write_text(text)
        if folder and Path(folder).is_dir():
            message_file(folder, order.log).unlink(missing_ok=True)  # An earlier attempt's.
            if "error" in log or log["notices"]:
                message_file(folder, order.log).write_text(text)
            is_told = True
    except OSError as error:
        log.setdefault("error", describe_os_error(error))
    if not is_told:
        for notice in log.get("notices", []):
            print(f"Note: {notice}", file=sys.stderr)
        if "error" in log:
            print(f"Error: {log['error']}", file=sys.stderr)
    return EXPLAINED if "error" in log else 0


def _run_batch(manifest: Path, log: str, done: str) -> int:
    """Many runs in one process. Each is stamped as it ends, and one that fails does not stop the others."""
    orders = from_plain(list[Order], json.loads(manifest.read_bytes())["orders"])
    statuses: dict[str, int] = {}
    cpu_before = 0.0
    for order in orders:
        stamp = order.ticket.stamps.read(order.outputs[0])
        if stamp and stamp.marker == order.ticket.marker:
            continue  # An earlier attempt of this batch made it.
        for path in (order.log, *order.outputs):
            Path(path).parent.mkdir(parents=True, exist_ok=True)
        # All read one dataset, so only the first need wait for it.
        ticket = order.ticket._replace(patience_s=0) if statuses else order.ticket
        try:
            statuses[order.log] = execute(order._replace(ticket=ticket), cpu_before)
        except Exception:
            sys.excepthook(*sys.exc_info())
            statuses[order.log] = 1
        cpu_before = time.process_time()
    failed = [run_log for run_log, status in statuses.items() if status]
    Path(log).write_text(json.dumps({"failed": failed}, indent=1) + "\n")
    if not failed:
        Path(done).touch()
    return 1 if 1 in statuses.values() else max(statuses.values(), default=0)
