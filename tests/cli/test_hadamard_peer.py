"""Hadamard reports pass between fairolh and the real pure-LDP, in both directions."""

import json
import subprocess

import numpy as np
import pytest

from checkout import ROOT
from fairolh import HadamardResponse, Reports

pytestmark = pytest.mark.peers
USERS = 6000
PEER = """
import json, random, sys
import numpy as np
from pure_ldp.frequency_oracles.hadamard_response import HadamardResponseClient, HadamardResponseServer

random.seed(0)
np.random.seed(0)
epsilon, size, values = json.loads(input())
server = HadamardResponseServer(epsilon, size, index_mapper=int)
order = server.get_hash_funcs()
client = HadamardResponseClient(epsilon, size, order, index_mapper=int)
theirs = [int(client.privatise(value)) for value in values]
order = range(size) if order is None else order
print(json.dumps([[int(order[value]) for value in range(size)], theirs]), flush=True)
estimates = []
for reports in (theirs, json.loads(input())):
    server.reset()
    server.aggregate_all(reports)
    estimates.append([float(server.estimate(value, suppress_warnings=True)) / len(reports) for value in range(size)])
print(json.dumps(estimates))
"""


@pytest.mark.parametrize(("epsilon", "size"), [(1, 64), (2, 100), (5, 300)])
def test_each_side_estimates_the_same_from_the_reports_of_either(epsilon, size):
    protocol, values = HadamardResponse(epsilon=epsilon, domain_size=size), [0, 0, 0, size - 1] * (USERS // 4)
    command = [ROOT / ".venv-peers/bin/python", "-c", PEER]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as peer:
        print(json.dumps([epsilon, size, values]), file=peer.stdin, flush=True)
        order, theirs = map(np.array, json.loads(peer.stdout.readline()))  # Its server renumbers the values.
        ours = protocol.privatize(order[values], rng=1)
        estimates = json.loads(peer.communicate(json.dumps(ours.buckets.tolist()))[0])
    for reports, expected in zip((Reports(np.zeros(USERS, int), theirs), ours), estimates, strict=True):
        frequencies = protocol.estimate(reports)[order]
        assert frequencies == pytest.approx(expected, abs=1e-12)
        assert frequencies[[0, -1]] == pytest.approx([0.75, 0.25], abs=0.1)
