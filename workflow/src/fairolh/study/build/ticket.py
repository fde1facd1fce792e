"""What a job is handed, and how it answers for its inputs and outputs."""

import sys
from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple

from fairolh.errors import DamagedFilesError, FairOLHError
from fairolh.plugins import modules_beside_own_files
from fairolh.study.build.stamps import Stamp, Stamps, digest
from fairolh.study.store import file_checksum

SESSION_FOLDER = ".session"
"""In the results folder. Jobs leave their errors and notices there, and batches find their runs."""
STALE_INPUTS = (
    "The inputs of {} were made from other settings, data or code. Run the workflow again, without --allowed-rules "
    "or --omit-from. If this persists, add --forceall."
)


class Code(NamedTuple):
    sources: list[str]
    without: list[str]
    digest: str
    newest_ns: int
    """When the last of its files was changed."""


class Ticket(NamedTuple):
    label: str
    job: str
    """A module of `fairolh.study.build.jobs`."""
    spec: Any
    root: str
    """The results folder."""
    key: str
    upstream: str | None
    """A digest of the keys that its inputs must have. None if they are source files."""
    datasets: dict[str, str]
    """The key of each dataset that it rests on."""
    code: Code


class Order(NamedTuple):
    ticket: Ticket
    log: str
    outputs: list[str]
    inputs: list[str]


def check_inputs(order: Order) -> tuple[str, dict[str, str]]:
    """Refuses inputs that disagree with the ticket. Returns the `inputs` and `datasets` of the outputs' stamps."""
    ticket, stamps = order.ticket, Stamps(order.ticket.root)
    checksums = [file_checksum(path) for path in order.inputs]
    if ticket.upstream is None:
        return digest(checksums), {}
    found = {path: stamps.read(path) for path in order.inputs}
    faults = {
        path: "is cut short or corrupted" if stamp else "has no record of what it was made from"
        for (path, stamp), checksum in zip(found.items(), checksums, strict=True)
        if not stamp or stamp.sha256 != checksum
    }
    if faults:
        raise DamagedFilesError(faults)
    known = [stamp for stamp in found.values() if stamp]
    contents = {}
    for name, key in ticket.datasets.items():
        stamp = stamps.read(f"{ticket.root}/datasets/{name}.dataset")
        contents[name] = stamp.datasets[name] if stamp and stamp.key == key else ""
    agree = all(stamp.datasets.items() <= contents.items() for stamp in known)
    if not agree or digest([stamp.key for stamp in known]) != ticket.upstream:
        raise FairOLHError(STALE_INPUTS.format(order.outputs[0] if order.outputs else ticket.label))
    return digest(checksums), contents


def stamp_outputs(order: Order, inputs: str, datasets: dict[str, str]) -> None:
    _check_code(order.ticket.code)
    for path in order.outputs:
        if path.endswith(".dataset"):
            datasets = {Path(path).stem: dataset_content(path)}
        Stamps(order.ticket.root).write(path, Stamp(order.ticket.key, file_checksum(path), inputs, datasets))


def dataset_content(path: str | Path) -> str:
    """All that runs see of a dataset: its users' values and the size of its domain."""
    from fairolh.study.datasets.dataset import Dataset

    dataset = Dataset.read(path)
    return digest(sha256(dataset.values.astype("<u4").tobytes()).hexdigest(), len(dataset.labels))


def _check_code(code: Code) -> None:
    """Code that was edited after the workflow started must not pass for the code that the key stands for."""
    modules = [module for name, module in sys.modules.items() if name.startswith("fairolh")]
    files = [vars(module).get("__file__") for module in (*modules, *modules_beside_own_files())]
    if any(file and Path(file).stat().st_mtime_ns > code.newest_ns for file in files):
        from fairolh.study.build.digest import code_digest

        if code_digest(tuple(code.sources), tuple(code.without)) != code.digest:
            raise FairOLHError("The code changed while the workflow ran. Run the same command again.")
