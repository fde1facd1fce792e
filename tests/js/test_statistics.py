"""`check_protocol`, with the seeds and buckets from the JavaScript client and the server's side from Python."""

import json
import math
import subprocess
from contextlib import contextmanager

import numpy as np
import pytest

from checkout import ROOT
from fairolh import GRR, OLH, BalancedOLH, CyclicSS, FairOLH
from fairolh.randomness import Randomness
from fairolh.testing import ProtocolCheckError, check_protocol

USERS = 20_000

pytestmark = pytest.mark.slow


@contextmanager
def bridged(node, protocol, odds):
    settings = {"name": protocol.name} | {key: getattr(protocol, key) for key in protocol.parameters}
    command = [*node, ROOT / "tests/js/bridge.js", json.dumps([settings, protocol.domain_size, odds])]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:

        def ask(randomness, **request):
            key = None if randomness.is_secure else randomness.bits(2).tobytes().hex()
            print(json.dumps({"key": key, **request}), file=process.stdin, flush=True)
            return np.array(json.loads(process.stdout.readline()), np.uint32)

        class Bridged(type(protocol)):
            def draw_seeds(self, count, rng=None):
                return ask(Randomness.of(rng), count=int(count)), count

            def respond(self, seeds, values, randomness):
                return ask(randomness, seeds=seeds.tolist(), values=values.tolist())

            def draw_seed(self, randomness):
                return int(ask(randomness, count=1)[0])

            def respond_one(self, seed, value, randomness):
                return int(ask(randomness, seeds=[seed], values=[value])[0])

        yield Bridged(**protocol.settings)


@pytest.mark.parametrize(
    "protocol",
    [
        CyclicSS(epsilon=1, domain_size=11),
        GRR(epsilon=1, domain_size=5),
        OLH(epsilon=1, domain_size=12),
        FairOLH(epsilon=1, domain_size=12, rho=1.15),
        BalancedOLH(epsilon=1, domain_size=11),
    ],
    ids=lambda protocol: protocol.name,
)
def test_the_client_passes(node, protocol):
    with bridged(node, protocol, math.e) as client:
        assert 0.8 < check_protocol(client, users=USERS).demonstrated_epsilon <= 1


def test_a_client_with_less_noise_fails(node):
    claimed = GRR(epsilon=1, domain_size=5)
    with bridged(node, claimed, math.exp(1.2)) as client, pytest.raises(ProtocolCheckError) as caught:
        check_protocol(client, users=USERS)
    assert {"privacy", "unbiasedness"} <= set(caught.value.failures)
