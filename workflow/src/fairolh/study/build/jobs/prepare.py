"""Prepares one dataset."""

import warnings

from fairolh.errors import AssumptionWarning, DamagedFilesError, FairOLHError
from fairolh.study.build.jobs.source_specs import DatasetSpec
from fairolh.study.datasets.checksums import checksum_fault
from fairolh.study.datasets.prepare import prepare_dataset
from fairolh.study.store import file_checksum


def run(spec: DatasetSpec, inputs: list[str], outputs: list[str]) -> list[str]:
    pinned = dict(zip(inputs, spec.checksums.values(), strict=True))
    faults = {path: fault for path, checksum in pinned.items() if (fault := checksum_fault(path, checksum))}
    if faults and "path" in spec.settings:
        raise FairOLHError(f"{inputs[0]} {faults[inputs[0]]}. Restore the file, or update the dataset's sha256.")
    if faults:
        raise DamagedFilesError(faults)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", AssumptionWarning)
        dataset = prepare_dataset(spec.name, spec.settings, inputs, spec.master_seed)
    assumed = list(dict.fromkeys(str(notice.message) for notice in caught if notice.category is AssumptionWarning))
    dataset.facts["sources"] = dict(zip(spec.checksums, map(file_checksum, inputs), strict=True))
    dataset.write(outputs[0])
    if dataset.facts.get("synthetic"):
        return assumed
    from fairolh.study.datasets.account import describe_dataset  # It loads the readers.

    return [*assumed, describe_dataset(spec.name, dataset)]
