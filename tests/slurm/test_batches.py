"""Batches, as the rules ask for them and as a node runs them, with no Snakemake and no cluster."""

import atexit
import json
import os
import subprocess
import sys
from pathlib import Path
from threading import Timer
from types import SimpleNamespace

import pytest

from checkout import TINY
from fairolh.study.build.comforts import Comforts
from fairolh.study.build.session import Session
from fairolh.study.build.wiring import Wiring
from fairolh.study.project import LAUNCHER
from fairolh.study.yaml_text import read_mapping

DATASET, TABLE = "results/tiny/datasets/bell.dataset", "results/tiny/tables/fig1_bia.csv"


@pytest.fixture(autouse=True)
def at_exit(tmp_path, monkeypatch):
    """Calling it stands for the end of Snakemake's process."""
    monkeypatch.chdir(tmp_path)
    actions = []
    monkeypatch.setattr(atexit, "register", lambda *action: actions.append(action))

    def leave():
        while actions:
            action, *arguments = actions.pop()
            action(*arguments)

    return leave


def submit_host(immediate_submit=False):
    workflow = SimpleNamespace(
        local_exec=False,
        execution_settings=SimpleNamespace(latency_wait=30),
        remote_execution_settings=SimpleNamespace(immediate_submit=immediate_submit),
    )
    wiring = Wiring(Comforts(workflow), read_mapping(TINY), None, SimpleNamespace(warning=print))
    wiring.locate(wiring.steps.rule_outputs)
    return wiring


def run_job(wiring, output):
    """Returns its exit status."""
    if output.endswith(".done"):
        job, ticket, inputs, outputs = "run", wiring.batches.manifest(output), [DATASET], [output]
    else:
        step = wiring.steps[output]
        job, inputs, outputs = step.job, step.inputs, step.outputs
        ticket = wiring.ticket(None, inputs, outputs)
    for path in outputs:
        Path(path).parent.mkdir(parents=True, exist_ok=True)
    return subprocess.run([sys.executable, "-P", LAUNCHER, job, ticket, "job.log", *outputs, "--", *inputs]).returncode


def batch_and_runs(wiring):
    (batch,) = [file.path for file in wiring.inputs(TABLE) if file.path.endswith(".done")]
    return batch, [Path(path) for path in wiring.steps[TABLE].inputs[1:]]


def test_a_failing_run_leaves_its_batch_to_go_on_and_a_retry_makes_only_that(capfd):
    wiring = submit_host()
    batch, (first, *others) = batch_and_runs(wiring)
    session = Session("results/tiny")
    assert run_job(wiring, DATASET) == 0
    first.mkdir(parents=True)  # In the way of its file.
    assert [run_job(wiring, batch) for _ in range(2)] == [3, 3]
    assert not Path(batch).exists()
    assert session.is_explained("job.log")
    (message,) = session.close()
    assert first.name in message
    assert "Error" not in capfd.readouterr().err

    dates = [run.stat().st_mtime_ns for run in others]
    first.rmdir()
    assert run_job(wiring, batch) == 0
    assert first.is_file()
    assert Path(batch).exists()
    assert [run.stat().st_mtime_ns for run in others] == dates


def test_a_stale_run_is_made_again_though_its_stamp_has_a_date_to_come():
    wiring = submit_host()
    batch, runs = batch_and_runs(wiring)
    assert [run_job(wiring, DATASET), run_job(wiring, batch)] == [0, 0]
    made = runs[0].read_bytes()
    runs[0].write_bytes(b"damaged")
    os.utime(wiring.audit.stamps.path(str(runs[0])), (2**32, 2**32))

    wiring = submit_host()
    batch, _ = batch_and_runs(wiring)
    assert len(json.loads(wiring.batches.manifest(batch).read_bytes())["orders"]) == 1
    assert run_job(wiring, batch) == 0
    assert runs[0].read_bytes() == made


def test_a_stamp_that_arrives_late_is_waited_for():
    wiring = submit_host()
    batch, _ = batch_and_runs(wiring)
    assert [run_job(wiring, output) for output in (DATASET, batch, TABLE)] == [0, 0, 0]
    table, stamp = Path(TABLE).read_bytes(), wiring.audit.stamps.path(TABLE)
    stamp.rename("on its way")
    # A job without the wait has failed by then, unless the machine is very busy.
    Timer(4, Path("on its way").rename, [stamp]).start()
    assert run_job(wiring, "results/tiny/figures/fig1_bia.png") == 0
    assert Path(TABLE).read_bytes() == table


def batch_files():
    return sorted(str(path) for path in Path().rglob("batch-*"))


def test_the_files_of_batches_go_with_their_run_unless_its_jobs_stay_queued(at_exit):
    queued = submit_host(immediate_submit=True)
    batch, _ = batch_and_runs(queued)
    assert [run_job(queued, DATASET), run_job(queued, batch)] == [0, 0]
    at_exit()
    left = batch_files()
    assert len(left) == 2

    submit_host().inputs("results/tiny/tables/fig6_time.csv")
    assert len(batch_files()) > 2
    at_exit()
    assert batch_files() == left

    for path in left:
        os.utime(path, (0, 0))
    submit_host()
    at_exit()
    assert batch_files() == []
