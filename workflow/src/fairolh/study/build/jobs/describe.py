"""Lists the datasets with their sizes and sources."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fairolh.study.build.jobs.specs import NoSpec
from fairolh.study.datasets.dataset import Dataset
from fairolh.study.tables.csv_files import write_table


def run(spec: NoSpec, inputs: list[str], outputs: list[str]) -> None:
    table = pd.DataFrame([_describe(Path(path).stem, Dataset.read(path)) for path in inputs])
    write_table(table.astype({"source_rows": "Int64", "source_values": "Int64"}), outputs[0])


def _describe(name: str, dataset: Dataset) -> dict[str, Any]:
    facts = dataset.facts
    dropped = [f"{count} {reason}" for reason, count in facts.get("dropped", {}).items()]
    dropped += [f"{count} users {reason}" for reason, count in facts.get("dropped_users", {}).items()]
    return {
        "dataset": name,
        "origin": "synthetic" if facts.get("synthetic") else "file",
        "users": len(dataset.values),
        "domain_size": len(dataset.labels),
        "values_held": np.count_nonzero(np.bincount(dataset.values)),
        "source_rows": facts.get("source_rows"),
        "source_values": facts.get("source_values"),
        "dropped_rows": "; ".join(dropped),
        "sha256": "; ".join(f"{Path(path).name} {checksum}" for path, checksum in facts["sources"].items()),
    }
