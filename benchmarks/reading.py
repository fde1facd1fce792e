"""The command `privatize` on ten million rows, beside pandas reading the same column."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from fairolh.randomness import Randomness
from measure import interleave, require, seconds

ROWS = 10_000_000
LABELS = [f"job {number}" for number in range(100)]
WITH_PEAK = "import fairolh.cli.main as cli, fairolh.machine as m; cli.main(); print(m.peak_memory_mib())"


def privatize_beside_pandas() -> list[list[str]]:
    rows = []
    kinds = {"labels": LABELS, "whole numbers": list(map(str, range(100))), "labels, a tenth empty": LABELS + [""] * 11}
    for kind, labels in kinds.items():
        with tempfile.TemporaryDirectory() as folder:
            rows.append(_measure(Path(folder), kind, labels))
    return rows


def _measure(folder: Path, kind: str, labels: list[str]) -> list[str]:
    values = Randomness(0).below(len(labels), ROWS // 10)
    block = "".join(f"{number},{labels[value]},{18 + value % 70}\n" for number, value in enumerate(values, 10**6))
    table, domain, output = folder / "people.csv", folder / "jobs.txt", folder / "reports.csv"
    table.write_text("id,job,age\n" + block * 10)
    domain.write_text("\n".join(filter(None, labels)))
    options = [table, "--column", "job", "--domain", domain, "--epsilon", "2", "-o", output]
    peaks = []

    def privatize() -> float:
        output.unlink(missing_ok=True)
        command = [sys.executable, "-c", WITH_PEAK, "privatize", *options]
        return seconds(lambda: peaks.append(float(subprocess.check_output(command, stderr=subprocess.DEVNULL))))

    costs = interleave({"ours": privatize, "pandas": partial(seconds, partial(pd.read_csv, table, usecols=["job"]))}, 5)
    shares = subprocess.check_output([sys.executable, "-m", "fairolh", "estimate", output], stderr=subprocess.DEVNULL)
    estimates = np.array([line.split(b",")[1] for line in shares.splitlines()[1:]], float)
    counts = np.bincount(values)[: len(estimates)]
    require(np.abs(estimates - counts / counts.sum()).max() < 0.002, "frequencies")
    ratio = costs["ours"] / costs["pandas"]
    return [
        f"`privatize`, ten million rows of {kind}, from start to exit",
        f"{costs['ours'].show(' s')}, {max(peaks):.0f} MiB",
        f"`pandas.read_csv` of the column: {costs['pandas'].show(' s')}",
        ratio.show("×"),
    ]
