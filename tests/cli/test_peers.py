"""Reports pass between fairolh and the real pure-LDP and multi-freq-ldpy, in both directions."""

import io
import json
import subprocess
from pathlib import Path

import numpy as np
import pytest

from checkout import ROOT
from fairolh import LOLOHA, OLH, BinaryLH, LOLOHAClient, postprocess
from plain import paper_estimate

pytestmark = pytest.mark.peers
each_peer = pytest.mark.parametrize("peer", ["pure-LDP", "multi-freq-ldpy"])
VALUES = [0] * 1500 + [119] * 500


def ask(peer, **request):
    command = [ROOT / ".venv-peers/bin/python", ROOT / "benchmarks/peer.py"]
    return json.loads(
        subprocess.check_output(
            command, input=json.dumps(request | {"peer": peer, "epsilon": 2, "size": 120}), text=True
        )
    )


def assert_same_counts(result, support):
    frequencies = np.loadtxt(io.StringIO(result.out), delimiter=",", skiprows=1)[:, 1]
    assert frequencies == pytest.approx(paper_estimate(np.array(support), len(VALUES), 2, 8), abs=1e-12)
    assert frequencies[[0, 119]] == pytest.approx([0.75, 0.25], abs=0.1)


@each_peer
def test_we_read_their_reports(fairolh, peer):
    answer = ask(peer, values=VALUES)
    assert max(seed for _, seed in answer["reports"]) > 2**62
    Path("theirs.csv").write_text("seed,bucket\n" + "".join(f"{seed},{bucket}\n" for bucket, seed in answer["reports"]))
    assert_same_counts(fairolh("estimate theirs.csv --epsilon 2 --domain-size 120"), answer["support"])


@each_peer
def test_they_read_our_reports(fairolh, peer):
    Path("values.txt").write_text("\n".join(map(str, VALUES)))
    fairolh("privatize values.txt --domain-size 120 --epsilon 2 --seed 1 -o ours.csv")
    rows = Path("ours.csv").read_text().partition("seed,bucket\n")[2].split()
    reports = [[int(number) for number in reversed(row.split(","))] for row in rows]
    assert_same_counts(fairolh("estimate ours.csv"), ask(peer, reports=reports)["support"])


@pytest.mark.parametrize(("hashing", "lifetime", "once"), [(OLH, 4, 2), (OLH, 5, 3.5), (BinaryLH, 2, 1)])
def test_their_loloha_server_gives_our_estimates(hashing, lifetime, once):
    protocol = LOLOHA(epsilon_infinity=lifetime, epsilon_1=once, domain_size=120, hashing=hashing)
    rng = np.random.default_rng(0)
    reports = [LOLOHAClient(protocol, rng).report(value, rng) for value in VALUES]
    budgets = {"epsilon_infinity": lifetime, "epsilon_1": once, "optimal": hashing is OLH}
    theirs = ask("multi-freq-ldpy", reports=[pair[::-1] for pair in reports], **budgets)["estimates"]
    assert theirs == pytest.approx(postprocess(protocol.estimate(reports), "normalize"), abs=1e-9)
