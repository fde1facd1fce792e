"""The ways in which Snakemake's users run a workflow."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread

import pytest

from checkout import OWN_DATASET, ROOT, TINY, Checkout
from fairolh.study.yaml_text import read_mapping

TABLE, RUN = "results/tiny/tables/fig1_bia.csv", "results/tiny/runs/bell/eps1.0_g4_olh_seed0.run"
# As snakedeploy writes it.
DEPLOYED = """
configfile: "config/config.yaml"

module fairolh:
    snakefile:
        {snakefile}
    config:
        config

use rule * from fairolh
"""
WITH_PREFIX = """
configfile: "config/config.yaml"

module fairolh:
    snakefile: {snakefile!r}
    config: config["fairolh"]
    prefix: "paper"

use rule * from fairolh as fairolh_*

onstart:
    print("the parent starts")
"""
# Snakemake asks these of conda. The environment is a Python that sees the dependencies, but not fairolh.
CONDA = """#!/bin/sh
case "$*" in
  "info --json") echo '{{"conda_prefix": "{home}", "platform": "linux-64"}}' ;;
  --version) echo conda 25.1.0 ;;
  config*) echo '{{"get": {{"channel_priority": "strict"}}}}' ;;
  "env create"*) while [ "$1" != --prefix ]; do shift; done; mkdir -p "$2" ;;
esac
"""


class Parent(Checkout):
    def __init__(self, folder, snakefile, config):
        super().__init__(folder)
        for name, text in (("workflow/Snakefile", snakefile), ("config/config.yaml", config)):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(text)

    def command(self, *arguments):
        return [sys.executable, "-m", "snakemake", "--cores", "1", "--scheduler", "greedy", *map(str, arguments)]


class QuietFiles(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


def test_as_a_module_by_url(built, tmp_path):
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(QuietFiles, directory=ROOT)) as server:
        Thread(target=server.serve_forever, daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}/workflow/Snakefile"
        parent = Parent(tmp_path, DEPLOYED.format(snakefile=repr(url)), TINY.read_text())
        try:
            parent.run(RUN, no_proxy="127.0.0.1", FAIROLH_BACKEND="numpy")
        finally:
            server.shutdown()
    assert parent.runs() == {RUN: built.runs()[RUN]}
    assert list(tmp_path.glob(".snakemake/fairolh/*/workflow/src/fairolh/study/runs/__pycache__"))


def test_the_list_of_files_that_such_a_module_fetches():
    listed = (ROOT / "workflow/files.txt").read_text().splitlines()
    needed = [
        path
        for path in (ROOT / "workflow/src/fairolh").rglob("*")
        if path.suffix in (".py", ".c", ".h", ".html", ".css", ".js")
    ] + [ROOT / "clients/js/fairolh.js"]
    assert {str(path.relative_to(ROOT)) for path in needed} <= set(listed), "run `make file-list`"
    assert all((ROOT / name).is_file() for name in listed), "run `make file-list`"


def test_as_a_module_by_path_with_a_prefix(built, tmp_path, server):
    own = read_mapping(TINY)
    own["datasets"] |= OWN_DATASET["datasets"] | {"web": {"url": server.url("/a", "ok"), "everywhere": "false"}}
    own["experiments"]["fig3_entropy"]["datasets"] = ["web"]
    snakefile = WITH_PREFIX.format(snakefile=str(ROOT / "workflow/Snakefile"))
    parent = Parent(tmp_path, snakefile, json.dumps({"samples": "the parent's own key", "fairolh": own}))
    parent.add_own_dataset()
    shutil.copytree(built.results, tmp_path / "paper/results/tiny")
    (tmp_path / "paper" / RUN).write_bytes(b"damaged")
    output = parent.run("fairolh_all")
    assert "the parent starts" in output
    assert output.count("rule fairolh_simulate_run:") == 2
    assert (tmp_path / "paper" / RUN).read_bytes() == built.runs()[RUN]
    assert "url-" in (tmp_path / "paper/results/tiny/report.html").read_text(encoding="utf-8")
    assert "Note: Stale results: " in output
    assert not {"results", "resources"} & set(os.listdir(tmp_path))  # noqa: PTH208


def test_a_module_refuses_its_parents_keys(tmp_path):
    parent = Parent(tmp_path, DEPLOYED.format(snakefile=repr(str(ROOT / "workflow/Snakefile"))), "samples: a.tsv")
    assert "give the module only its own part" in parent.run("-n", succeeds=False)


def test_under_conda(built, fresh, tmp_path):
    """With a stand-in for conda itself, since tests reach no channel."""
    home = tmp_path / "conda"
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", home], check=True)
    next(home.glob("lib/*/site-packages")).joinpath("borrowed.pth").write_text(sysconfig.get_paths()["purelib"])
    assert subprocess.run([home / "bin/python", "-P", "-c", "import fairolh"], capture_output=True).returncode
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin/conda").write_text(CONDA.format(home=home))
    (tmp_path / "bin/conda").chmod(0o755)
    (home / "bin/activate").write_text(f'export PATH="{home}/bin:$PATH"; touch "{home}/activated"')
    path = f"{tmp_path / 'bin'}:{os.environ['PATH']}"
    assert "python -S -P " in fresh.run(RUN, "--sdm", "conda", "--printshellcmds", PATH=path)
    assert (home / "activated").exists()
    assert fresh.runs() == {RUN: built.runs()[RUN]}
    assert "conda env create" in fresh.run("--containerize", PATH=path)


@pytest.mark.skipif(not shutil.which("rsync"), reason="the storage plugin needs rsync")
def test_with_a_storage_plugin(built, fresh, tmp_path):
    fresh.configure({"seeds": 1})
    storage = ["--default-storage-provider", "fs", "--default-storage-prefix", tmp_path / "store"]
    fresh.run(*storage)
    stored = Checkout(tmp_path / "store")
    assert stored.runs()[RUN] == built.runs()[RUN]
    assert (stored.results / "report.html").read_text(encoding="utf-8").count("data:image/png") >= 20
    assert fresh.planned(*storage) == {}
    shutil.rmtree(fresh.folder / ".snakemake")
    fresh.configure({"seeds": 1, "master_seed": 7})
    assert "write_report" in fresh.planned(*storage)


@pytest.mark.parametrize(("profile", "cores"), [("cores: 1", 1), ("jobs: 1", 1), ("retries: 1", os.cpu_count())])
def test_a_users_profile_sets_the_cores(fresh, profile, cores):
    (fresh.folder / "mine").mkdir()
    (fresh.folder / "mine/config.yaml").write_text(profile)
    assert f"Provided cores: {cores}" in fresh.run("results/tiny/datasets/bell.dataset", "--profile", "mine")
