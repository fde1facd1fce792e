"""Fair is not safe: the level of exposure, the capped k and --max-asr."""

import json
import math
from pathlib import Path

import numpy as np
import pytest

from fairolh import OLH, BalancedOLH, CyclicSS, FairOLH, read_reports
from fairolh.advice import compare, one_line_advice, recommend, uselessness
from fairolh.attacks.bia import infer_values
from fairolh.protocols.optimum import capped_subset_size, subset_variance

SMALL = "advise --domain-size 10 --epsilon 3 --users 5000"


def test_each_level_is_what_the_attack_achieves():
    shared, values = {"epsilon": 3, "domain_size": 10}, np.arange(100_000) % 10
    protocols = [
        OLH(**shared),
        FairOLH(**shared, rho=1.4),
        CyclicSS(**shared, k=2),
        CyclicSS(**shared),
        BalancedOLH(**shared),
    ]
    for option, protocol in zip(compare(10, 3, 20_000, [1.4]), protocols, strict=True):
        right = infer_values(protocol, protocol.privatize(values, 1), 2) == values
        assert option.asr == pytest.approx(right.mean(), abs=0.007)


@pytest.mark.parametrize(("size", "epsilon"), [(2, 5), (10, 3), (100, 0.1), (100, 5), (57, 20)])
@pytest.mark.parametrize("cap", [0.005, 0.0105, 0.04, 0.3, 0.6, 1])
def test_the_capped_k_is_the_best_of_all_that_meet_the_cap(size, epsilon, cap):
    odds = math.exp(epsilon)
    allowed = [k for k in range(1, size) if odds / (k * odds + size - k) <= cap]
    best = min(allowed, key=lambda k: subset_variance(epsilon, size, k), default=None)
    assert capped_subset_size(epsilon, size, cap) == best


@pytest.mark.parametrize(("size", "epsilon"), [(2, 0.5), (2, 5), (4, 2), (4, 6), (10, 3), (100, 2), (100, 5), (100, 8)])
def test_by_default_users_are_no_more_exposed_than_under_olh_and_privatize_agrees(size, epsilon):
    options = compare(size, epsilon, 20_000, [2.0])
    advice, line = recommend(options), one_line_advice(OLH(epsilon=epsilon, domain_size=size))
    assert advice.asr <= 1.01 * options[0].asr
    assert (f"--k {advice.k}:" if advice.k else "recommend local hashing") in line


def test_the_recommended_flags_build_the_recommended_client(fairolh):
    advice = json.loads(fairolh(f"{SMALL} --json").out)["recommendation"]
    assert advice["flags"] in fairolh(SMALL).out
    Path("values.txt").write_text("1\n2\n")
    privatize = "privatize values.txt --domain-size 10 --epsilon 3"
    assert "recommend" not in fairolh(f"{privatize} {advice['flags']} -o r.csv").err
    protocol = read_reports("r.csv")[0].protocol
    assert (protocol.k, protocol.patterns, protocol.g) == (2, advice["patterns"], advice["g"])
    assert protocol.exposure([0], [0]) == pytest.approx([advice["asr"]])

    unnamed = fairolh(privatize)
    assert "protocol=olh" in unnamed.out
    assert "We recommend --protocol cyclic --k 2:" in unnamed.err.splitlines()[-1]
    assert "recommend" not in fairolh(f"{privatize} --protocol olh").err


def test_max_asr(fairolh):
    strict = json.loads(fairolh(f"{SMALL} --max-asr 0.3 --json --plot a.svg").out)["recommendation"]
    assert (strict["k"], strict["asr"]) == (3, pytest.approx(math.exp(3) / (3 * math.exp(3) + 7)))
    loose = " ".join(fairolh(f"{SMALL} --max-asr 1").out.split())
    assert "Recommendation: Cyclic k=1" in loose
    assert "Fair is not safe" in loose


@pytest.mark.parametrize(
    ("cap", "message"),
    [
        ("0.105", "lowest of those compared is 0.11"),
        ("0.1", "no report at all"),
        ("5", "at most 1"),
        ("nan", "above 0"),
    ],
)
def test_a_max_asr_that_nothing_meets(fairolh, cap, message):
    result = fairolh(f"{SMALL} --max-asr {cap}")
    assert (result.status, result.out) == (1, "")
    assert message in result.err


def test_hardly_any_noise_on_a_large_domain_is_not_useless():
    options = compare(20_000, 16, 20, [50.0])
    direct = next(option for option in options if option.k == 1)
    protocol, values = CyclicSS(epsilon=16, domain_size=20_000), np.arange(20)
    truth = np.bincount(values, minlength=20_000) / 20
    errors = [np.abs(protocol.estimate(protocol.privatize(values, seed)) - truth).sum() for seed in range(200)]
    assert direct.expected_l1_error == pytest.approx(np.mean(errors), rel=0.5)
    assert uselessness([direct], 20_000, 20) is None
