import os
import re
import subprocess
import sys

import pytest

from checkout import ROOT, Checkout
from guides import blocks

QUICK_POLLING = ["--slurm-init-seconds-before-status-checks", 1, "--seconds-between-status-checks", 1]
ON_CLUSTER = ["--profile", "profiles/slurm", "--slurm-status-command", "squeue", "--slurm-no-account", *QUICK_POLLING]
# The first simulation to start fails, as one that ran out of memory would.
FAIL_ONCE = """
import os, sys
if "simulate" in sys.orig_argv and not os.path.exists("failed"):
    open("failed", "w").close()
    os.kill(os.getpid(), 9)
"""


def submissions(name):
    rows = subprocess.check_output(["squeue", "-h", "-t", "all", "-S", "i", "-o", "%k %T %C %m %l %h"], text=True)
    return [row.split()[1:] for row in rows.splitlines() if name in row.split()[0]]


@pytest.mark.slurm
def test_a_cluster_run_matches_a_local_one(tmp_path, server):
    assert os.environ.get("FAIROLH_TEST_CLUSTER"), "run this through `make test-slurm`"
    local, cluster = (Checkout.create(tmp_path / name) for name in ("local", "cluster"))
    remote = {"url": server.url("/data.txt", "ok"), "everywhere": False}
    overlay = {"datasets": {"remote": remote}, "experiments": {"fig3_entropy": {"datasets": ["remote"]}}}
    for checkout in (local, cluster):
        (checkout.folder / "hadamard.py").write_text(blocks("docs/extending.md", "python")[0])
        checkout.configure(overlay | {"timing": {"exclusive": True}, "protocols": {"mine": {"file": "hadamard.py"}}})
    local.run("tables", "results/tiny/tables/ext6_protocols.csv")
    (tmp_path / "sitecustomize.py").write_text(FAIL_ONCE)
    cluster.run(*ON_CLUSTER, PYTHONPATH=str(tmp_path))

    assert len(local.tables()) > 25
    assert cluster.tables().items() >= local.tables().items()
    assert b",mine," in local.tables()["tables/ext6_protocols.csv"]
    assert (cluster.results / "report.html").exists()
    assert not submissions("download")
    assert [row[0::4] for row in submissions("time_run")] == [["COMPLETED", "NO"]]
    # Nine one-minute members on one core, then twice the time and memory.
    first, retry = submissions("simulate_run")
    assert (first[0], first[1], first[3], retry[0], retry[3]) == ("FAILED", "1", "9:00", "COMPLETED", "18:00")
    assert int(retry[2].rstrip("M")) == pytest.approx(2 * int(first[2].rstrip("M")), abs=2)


@pytest.mark.slurm
def test_the_whole_paper_is_few_submissions(tmp_path):
    checkout = Checkout.create(tmp_path)
    command = [sys.executable, "-m", "snakemake", "-n", "--profile", "profiles/slurm"]
    plan = subprocess.run(command, cwd=checkout.folder, check=True, capture_output=True, text=True).stdout
    assert 50 < len(re.findall(r"Group job \w+", plan)) <= 150
    assert set(re.findall(r"^(?:local)?rule (\w+):", plan, re.MULTILINE)) == {
        "download_source",
        "write_report",
        "paper",
    }


def test_a_machine_with_its_own_slurm_is_refused(tmp_path):
    (tmp_path / "slurm.conf").write_text("ClusterName=theirs\n")
    environment = os.environ | {"SLURM_CONF": str(tmp_path / "slurm.conf")}
    command = [ROOT / "tests/slurm/with-cluster.sh", "touch", tmp_path / "ran"]
    result = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert (result.returncode, (tmp_path / "ran").exists()) == (1, False)
    assert "SLURM configuration of its own" in result.stderr
