"""ε-LDP rests on two facts: buckets are reported with p and q, and the seed says nothing of the value."""

import math
import random

import numpy as np
import pytest
from scipy import stats

from fairolh import LOLOHA, OLH, BalancedOLH, CyclicSS, FairOLH, FairOLHError, LOLOHAClient, NotPrivateWarning, Reports
from fairolh.randomness import Randomness

SHARED = {"epsilon": 1.5, "domain_size": 20}
PROTOCOLS = [OLH(**SHARED), FairOLH(rho=1.03, **SHARED), BalancedOLH(**SHARED)]
USERS, LEVEL = 200_000, 1e-6


@pytest.fixture(params=["seeded", "secure"])
def rng(request, monkeypatch):
    """The secure path reads os.urandom. Seeded bytes stand in for it, so that the test is repeatable."""
    if request.param == "seeded":
        return np.random.default_rng(11)
    monkeypatch.setattr("os.urandom", random.Random(11).randbytes)
    return None


def noise_fits(protocol, reports, values):
    true = protocol.hash_table(reports.seeds)[np.arange(len(values)), values].astype(int)
    e, g = math.exp(protocol.epsilon), protocol.g
    observed = np.bincount(true * g + reports.buckets, minlength=g * g).reshape(g, g)
    expected = np.where(np.eye(g), e, 1) / (e + g - 1) * observed.sum(axis=1, keepdims=True)
    return stats.chisquare(observed.ravel(), expected.ravel(), ddof=g - 1).pvalue > LEVEL


def independent(first, second):
    return stats.chi2_contingency(stats.contingency.crosstab(first, second).count).pvalue > LEVEL


def seeds_ignore_values(protocol, reports, values):
    table = protocol.hash_table(reports.seeds)
    traits = [reports.seeds % 16, reports.seeds >> 28, np.minimum((table == table[:, :1]).sum(axis=1), 5)]
    return all(independent(values, trait) for trait in traits)


@pytest.mark.parametrize("protocol", PROTOCOLS, ids=repr)
def test_guarantee(protocol, rng):
    values = np.arange(USERS) % 20
    reports = protocol.privatize(values, rng)
    assert noise_fits(protocol, reports, values)
    assert seeds_ignore_values(protocol, reports, values)
    kept = protocol.hash_table(reports.seeds)[np.arange(USERS), values] == reports.buckets
    assert independent(kept, reports.seeds >> 28)
    assert independent(kept, reports.seeds % 16)


@pytest.mark.parametrize("protocol", PROTOCOLS, ids=repr)
def test_guarantee_for_the_single_user_client(protocol, rng):
    values = np.arange(6000) % 20
    reports = Reports(*zip(*(protocol.privatize_one(int(value), rng) for value in values), strict=True))
    assert protocol.accepts(reports.seeds).all()
    assert noise_fits(protocol, reports, values)
    assert seeds_ignore_values(protocol, reports, values)


@pytest.mark.parametrize("protocol", PROTOCOLS, ids=repr)
def test_broken_perturbations_are_caught(protocol, rng, monkeypatch):
    values, generator = np.arange(USERS) % 20, np.random.default_rng(0)

    def redraws_among_all_buckets(buckets, _):
        return np.where(generator.random(USERS) < protocol.p, buckets, generator.integers(protocol.g, size=USERS))

    spends_too_much = OLH(epsilon=1.55, domain_size=20, g=protocol.g).perturb
    for broken in (redraws_among_all_buckets, spends_too_much):
        monkeypatch.setattr(protocol, "perturb", broken)
        assert not noise_fits(protocol, protocol.privatize(values, rng), values)


def test_a_seed_chosen_for_its_value_is_caught():
    protocol, values = PROTOCOLS[0], np.arange(USERS) % 20
    reports = protocol.privatize(values, 1)
    table = protocol.hash_table(reports.seeds)
    well_hidden = (table == table[np.arange(USERS), values][:, None]).sum(axis=1) > 2
    assert not seeds_ignore_values(protocol, reports[well_hidden], values[well_hidden])


@pytest.mark.parametrize("protocol", PROTOCOLS, ids=repr)
def test_seeds_do_not_change_with_values(protocol):
    assert np.array_equal(protocol.privatize([0] * 500, 4).seeds, protocol.privatize([19] * 500, 4).seeds)


@pytest.mark.parametrize("protocol", PROTOCOLS, ids=repr)
def test_the_default_source_is_the_operating_system_alone(protocol, monkeypatch):
    monkeypatch.setattr(np.random, "PCG64", None)
    assert protocol.privatize([1] * 50) != protocol.privatize([1] * 50)
    runs = []
    for _ in range(2):
        monkeypatch.setattr("os.urandom", random.Random(5).randbytes)
        runs.append(protocol.privatize([1] * 50))
    assert runs[0] == runs[1]


def test_noise_survives_a_huge_budget(monkeypatch):
    monkeypatch.setattr("os.urandom", bytes)
    assert OLH(epsilon=100, domain_size=2, g=2).perturb([0]).tolist() == [1]


@pytest.mark.parametrize("rest", [0, 2**47, 2**48 - 1])
@pytest.mark.parametrize("epsilon", [0.5, 3, 8, 30])
def test_a_secure_batch_draws_the_noise_of_whole_words_from_fewer_bytes(monkeypatch, epsilon, rest):
    """Every prefix once. Whatever follows it, the outcome is the one that a single user's client gives that word."""
    olh, cyclic = OLH(epsilon=epsilon, domain_size=9, g=21).noise, CyclicSS(epsilon=epsilon, domain_size=100).noise
    words = [prefix << 48 | rest for prefix in range(2**16)]
    shifts = [min(word // olh.words_per_bucket + 1, 21) for word in words]
    for noise, expected in ((olh, shifts), (cyclic, list(map(cyclic.position, words)))):
        asked = []

        def urandom(size, asked=asked):
            asked.append(size)
            first = np.arange(2**16, dtype=np.uint16) if len(asked) == 1 else np.full(size // 8, rest << 16, np.uint64)
            return first.tobytes()

        monkeypatch.setattr("os.urandom", urandom)
        assert noise.draw(2**16, Randomness()).tolist() == expected
        assert sum(asked) <= 2 * 2**16 + 8 * noise.outcome_count


def test_an_assigned_seed_in_the_place_of_rng_does_not_pass_in_silence(recwarn):
    loloha, protocol = LOLOHA(epsilon_infinity=3, epsilon_1=1, domain_size=20), PROTOCOLS[0]
    client, assigned = LOLOHAClient(loloha), protocol.draw_seeds(2)[0]
    calls = [
        lambda *rest, **keywords: LOLOHAClient(loloha, *rest, **keywords).state(),
        lambda *rest, **keywords: client.report(3, *rest, **keywords),
        lambda *rest, **keywords: protocol.privatize_one(3, *rest, **keywords),
    ]
    for call in calls:
        for number in (7, assigned[0]):
            with pytest.warns(NotPrivateWarning, match="seed=") as caught:
                assert call(number) == call(rng=number)
            assert [warning.filename for warning in caught] == [__file__]
        call(np.random.default_rng(7))
    protocol.privatize_one(3, 7, seed=assigned[0])
    assert not recwarn
    with pytest.raises(FairOLHError, match="seeds="):
        protocol.privatize([3, 4], assigned)
