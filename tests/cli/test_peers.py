"""Reports pass between fairolh and the real pure-LDP and multi-freq-ldpy, in both directions."""

import io
import json
import subprocess
from pathlib import Path

import numpy as np
import pytest

from checkout import ROOT
from fairolh import (
    LOLOHA,
    OLH,
    OUE,
    SUE,
    BinaryLH,
    CountMeanSketch,
    HadamardResponse,
    LOLOHAClient,
    Reports,
    SubsetSelection,
    postprocess,
)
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


SHARED = {"epsilon": 2, "domain_size": 120}
BASELINES = [
    *((peer, kind(**SHARED)) for peer in ("pure-LDP", "multi-freq-ldpy") for kind in (OUE, SUE)),
    ("multi-freq-ldpy", SubsetSelection(**SHARED)),
    ("multi-freq-ldpy", SubsetSelection(epsilon=2, domain_size=12, k=1)),  # They round d / (e^ε + 1); our default is 2.
    ("pure-LDP", CountMeanSketch(epsilon=2, domain_size=1200, cells=50, hashes=300)),
    ("pure-LDP", HadamardResponse(epsilon=1, domain_size=130)),
    ("pure-LDP", HadamardResponse(epsilon=2, domain_size=130)),
]
each_baseline = pytest.mark.parametrize(("peer", "protocol"), BASELINES, ids=str)


@pytest.fixture(scope="module")
def ask_baseline():
    """One process serves all tests, since the peers are slow to start."""
    command = [ROOT / ".venv-peers/bin/python", ROOT / "benchmarks/peer_baselines.py"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:

        def answer_to(peer, protocol, **request):
            settings = protocol.settings | {"peer": peer, "protocol": protocol.name, "size": protocol.domain_size}
            print(json.dumps(settings | request), file=process.stdin, flush=True)
            answer = json.loads(process.stdout.readline())
            if "broken" in answer:
                pytest.skip(answer["broken"])
            return answer

        yield answer_to


def values_for(protocol):
    return [0] * 6000 + [protocol.domain_size - 1] * 2000


def assert_same_estimates(peer, ours, answer):
    if peer == "multi-freq-ldpy":  # It gives no raw ones.
        ours = postprocess(ours, "normalize")
    assert answer["estimates"] == pytest.approx(ours[answer["order"]], abs=1e-9)


@each_baseline
def test_we_read_their_baselines(ask_baseline, peer, protocol):
    values = values_for(protocol)
    answer = ask_baseline(peer, protocol, values=values, returned=len(values))
    if protocol.report_width:
        reports = [(seed, sum(1 << index for index in ones)) for seed, ones in answer["reports"]]
    else:
        reports = Reports([0] * len(values), answer["reports"])
    ours = protocol.estimate(reports)
    assert_same_estimates(peer, ours, answer)
    assert ours[answer["order"]][[0, -1]] == pytest.approx([0.75, 0.25], abs=0.1)


@each_baseline
def test_they_read_our_baselines(ask_baseline, peer, protocol):
    reports = protocol.privatize(values_for(protocol), 1)
    if protocol.report_width:
        ones = [np.flatnonzero(row).tolist() for row in reports.unpacked()]
        sent = list(zip(reports.seeds.tolist(), ones, strict=True))
    else:
        sent = reports.buckets.tolist()
    assert_same_estimates(peer, protocol.estimate(reports), ask_baseline(peer, protocol, reports=sent))
