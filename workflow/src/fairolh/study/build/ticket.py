"""What a job is handed, and how it answers for its inputs and outputs."""

import os
import time
from collections.abc import Iterable
from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple

from fairolh.errors import DamagedFilesError, FairOLHError
from fairolh.study.build.stamps import Key, Stamp, Stamps, Values, digest, recipes_digest
from fairolh.study.project import PACKAGE, RESOURCES
from fairolh.study.store import file_checksum

STALE_INPUTS = (
    "The inputs of {} were made from other settings, data or code. Run the workflow again, without --allowed-rules "
    "or --omit-from. If this persists, add --forceall."
)
AGAIN = "changed while the workflow ran. Run the same command again."


class Code(NamedTuple):
    sources: list[str]
    skipped: list[str]
    digest: str
    own_files: list[str]
    dates: str
    """What `code_dates` gave when the job was planned."""


class Ticket(NamedTuple):
    label: str
    spec: Any
    stamps: Stamps
    code: Code
    key: Key | None
    """None if the outputs get no stamp."""
    input_recipes: str | None
    """The `recipes_digest` that its inputs' stamps must give. None if they are source files."""
    needs_kernel: bool = False
    """Whether it is a timing that was planned for the compiled kernel."""
    marker: str = ""
    messages: str = ""
    """The folder in which the session collects errors and notices, if there is one."""
    patience_s: float = 0
    """How long a file may take to show on a shared file system."""


class Order(NamedTuple):
    job: str
    ticket: Ticket
    log: str
    outputs: list[str]
    inputs: list[str]


def check_inputs(order: Order) -> str:
    """Refuses inputs that disagree with the ticket. Returns the `data` of the outputs' key."""
    if order.ticket.input_recipes is None:
        return digest([file_checksum(path) for path in order.inputs])
    deadline = time.monotonic() + order.ticket.patience_s
    while time.monotonic() < deadline:
        try:
            return _check_stamps(order)
        except FairOLHError:
            time.sleep(0.5)  # A stamp from another machine may arrive after its file.
    return _check_stamps(order)


def _check_stamps(order: Order) -> str:
    stamps: dict[str, Stamp] = {}
    faults: dict[str, str] = {}
    for path in order.inputs:
        stamp = order.ticket.stamps.read(path)
        if not stamp:
            faults[path] = "has no record of what it was made from"
        elif stamp.sha256 != file_checksum(path):
            faults[path] = "is cut short or corrupted"
        else:
            stamps[path] = stamp
    if faults:
        raise DamagedFilesError(faults)
    values = {Path(path).stem: stamp.values.digest for path, stamp in stamps.items() if stamp.values}
    runs = {path: stamp for path, stamp in stamps.items() if path.endswith(".run")}
    runs_agree = all(stamp.key.data == values.get(Path(path).parent.name) for path, stamp in runs.items())
    if not runs_agree or recipes_digest([stamp.key for stamp in stamps.values()]) != order.ticket.input_recipes:
        raise FairOLHError(STALE_INPUTS.format(order.outputs[0] if order.outputs else order.job))
    if order.job == "run":
        return values[Path(order.inputs[0]).stem]
    return digest([stamp.sha256 for stamp in stamps.values()])


def stamp_outputs(order: Order, data: str) -> None:
    ticket = order.ticket
    if not ticket.key:
        return
    _check_code(ticket)
    if ticket.input_recipes is None and check_inputs(order) != data:
        raise FairOLHError(f"{order.inputs[0]} {AGAIN}")
    for path in order.outputs:
        values = _values_of(path) if order.job == "prepare" else None
        ticket.stamps.write(path, Stamp(ticket.key._replace(data=data), file_checksum(path), values, ticket.marker))


def code_dates(own_files: Iterable[str]) -> str:
    """Changes with any edit to the package, its resources or these files, and is far quicker to find than a digest."""
    files = [*own_files, *(entry.path for entry in os.scandir(RESOURCES) if entry.is_file())]
    for folder, subfolders, names in os.walk(PACKAGE):
        subfolders[:] = [name for name in subfolders if name != "__pycache__"]
        files += [f"{folder}/{name}" for name in names if not name.startswith((".", "#"))]
    return digest(sorted(os.stat(file).st_ctime_ns for file in files))  # noqa: PTH116 (Path is several times slower)


def _check_code(ticket: Ticket) -> None:
    """Code that was edited after the workflow started must not pass for the code that the key stands for."""
    code = ticket.code
    if code_dates(code.own_files) != code.dates:
        from fairolh.study.build.digest import code_digest

        if code_digest(tuple(code.sources), tuple(code.skipped)) != code.digest:
            raise FairOLHError(f"The code {AGAIN}")
    if ticket.needs_kernel:
        from fairolh.kernel.backend import backend_name

        if backend_name() == "numpy":
            raise FairOLHError(f"A timing fell back on NumPy: the kernel is missing on this machine, or {AGAIN}")


def _values_of(path: str) -> Values:
    from fairolh.study.datasets.dataset import Dataset

    dataset = Dataset.read(path)
    checksum = sha256(dataset.values.astype("<u4").tobytes()).hexdigest()
    return Values(digest(checksum, len(dataset.labels)), len(dataset.values), len(dataset.labels))
