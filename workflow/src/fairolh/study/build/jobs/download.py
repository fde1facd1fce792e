"""Fetches one source file."""

from pathlib import Path

from fairolh.study.build.jobs.source_specs import DownloadSpec
from fairolh.study.datasets.download import Patience, fetch_source


def run(spec: DownloadSpec, inputs: list[str], outputs: list[str]) -> None:
    patience = Patience(int(spec.patience["attempts"]), spec.patience["timeout_s"], spec.patience["backoff_s"])
    fetch_source(spec.name, spec.urls, spec.sha256, Path(outputs[0]), spec.mirrors, patience)
