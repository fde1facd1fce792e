"""BIA with a prior, against Bayes' rule written out."""

import math

import numpy as np
import pandas as pd
import pytest

from fairolh import GRR, OLH, BalancedOLH, CyclicSS, FairOLH, FairOLHError, Reports
from fairolh.attacks.bia import (
    exposure_with_prior,
    guesses_by_collection,
    infer_values,
    observe_again,
    posterior_over_prior,
    success_by_collection,
)
from fairolh.randomness import Randomness

PROTOCOLS = [
    OLH(epsilon=1, domain_size=12),
    FairOLH(epsilon=1, domain_size=12, rho=1.05),
    BalancedOLH(epsilon=1, domain_size=12),
    CyclicSS(epsilon=1, domain_size=12, patterns=16),
    GRR(epsilon=1, domain_size=12),
]
PRIOR = np.array([9, 0, 1, 1, 4, 4, 0.2, 20, 3, 2, 0, 7])


@pytest.mark.parametrize("protocol", PROTOCOLS, ids=repr)
@pytest.mark.parametrize("observations", [1, 4, 300])
def test_the_guess_is_a_mode_of_the_posterior(protocol, observations):
    values = np.arange(240) % 12
    seen = [protocol.privatize(values, number) for number in range(observations)]
    posterior = np.tile(PRIOR, (len(values), 1))
    for reports in seen:
        posterior *= np.where(protocol.supports(reports), protocol.p, protocol.p / math.exp(protocol.epsilon))
        posterior /= posterior.sum(axis=1, keepdims=True)
    guesses = infer_values(protocol, seen, 0, prior=PRIOR)
    assert posterior[np.arange(len(values)), guesses] == pytest.approx(posterior.max(axis=1))
    assert not np.isin(guesses, [1, 10]).any()


def test_equal_weights_are_the_papers_attacker_and_units_do_not_matter():
    protocol = PROTOCOLS[0]
    reports = protocol.privatize(np.arange(600) % 12, 1)
    assert np.array_equal(infer_values(protocol, reports, 2, prior=[0.3] * 12), infer_values(protocol, reports, 2))
    scaled = [infer_values(protocol, reports, 2, prior=PRIOR * unit) for unit in (1, 1e-200)]
    assert np.array_equal(*scaled)


def test_ties_are_broken_evenly():
    reports = Reports(np.zeros(4000, int), np.full(4000, 2))
    guesses = infer_values(GRR(epsilon=1, domain_size=4), reports, 0, prior=[5, 5, 1, 4])
    assert np.bincount(guesses, minlength=4) / 4000 == pytest.approx([0.5, 0.5, 0, 0], abs=0.03)


@pytest.mark.parametrize(
    ("prior", "cause"),
    [
        ([1] * 11, "12 numbers"),
        ([[1] * 12], "12 numbers"),
        ("uniform", "12 numbers"),
        ([1] * 11 + [-0.01], "number 11 is -0.01.*clip"),
        ([math.nan] + [1] * 11, "number 0 is nan"),
        ([math.inf] + [1] * 11, "finite"),
        ([0] * 12, "0 for every value"),
    ],
)
def test_a_bad_prior_is_refused(prior, cause):
    with pytest.raises(FairOLHError, match=cause):
        infer_values(PROTOCOLS[0], Reports([1], [0]), prior=prior)


def test_success_by_collection_is_the_mean_of_the_attack():
    protocol, values = PROTOCOLS[0], np.arange(30_000) % 12
    seen = [protocol.privatize(values, number) for number in range(5)]
    attacked = [np.mean(infer_values(protocol, seen[:count], 0) == values) for count in range(1, 6)]
    assert success_by_collection(protocol, seen, values) == pytest.approx(attacked, abs=0.008)


def test_a_series_is_read_by_its_index():
    protocol, values = OLH(epsilon=0.1, domain_size=3), pd.Series([2] * 90 + [0] * 7 + [1] * 3)
    reports = protocol.privatize(values, 1)
    assert infer_values(protocol, reports, 1, prior=values.value_counts()).tolist() == [2] * 100
    with pytest.raises(FairOLHError, match="reindex"):
        infer_values(protocol, reports, 1, prior=values.map("abc".__getitem__).value_counts())


def test_pairs_serve_as_one_observation_or_as_each_of_several():
    protocol = OLH(epsilon=2, domain_size=9)
    reports = protocol.privatize([3, 4], 1)
    once, twice = (infer_values(protocol, [reports] * count, 1).tolist() for count in (1, 2))
    assert infer_values(protocol, list(reports), 1).tolist() == once
    assert infer_values(protocol, [list(reports)] * 2, 1).tolist() == twice


@pytest.mark.parametrize("protocol", PROTOCOLS, ids=repr)
def test_guesses_by_collection_are_those_of_the_attack(protocol):
    seen, stream = [protocol.privatize(np.arange(12_000) % 12, number) for number in range(3)], Randomness(5)
    attacked = [infer_values(protocol, seen[:count], stream) for count in (1, 2, 3)]
    assert np.array_equal(guesses_by_collection(protocol, seen, 5), attacked)


@pytest.mark.parametrize("protocol", PROTOCOLS, ids=repr)
def test_posterior_over_prior_is_bayes_rule(protocol):
    values = np.resize(np.flatnonzero(PRIOR), 200)
    reports = protocol.privatize(values, 1)
    posterior = PRIOR * np.where(protocol.supports(reports), math.exp(protocol.epsilon), 1)
    belief = posterior[np.arange(200), values] / posterior.sum(axis=1)
    assert posterior_over_prior(protocol, reports, values, PRIOR) == pytest.approx(belief / PRIOR[values] * PRIOR.sum())


@pytest.mark.parametrize("protocol", PROTOCOLS, ids=repr)
def test_exposure_with_a_prior_is_the_mean_of_the_attack(protocol):
    seeds, values = protocol.draw_seeds(2, 3)[0], np.arange(48_000) % 12
    for seed, exact in zip(seeds, exposure_with_prior(protocol, seeds, PRIOR), strict=True):
        reports = protocol.privatize(values, 1, seeds=np.full(len(values), seed))
        right = infer_values(protocol, reports, 2, prior=PRIOR) == values
        assert right.reshape(-1, 12).mean(axis=0) == pytest.approx(exact, abs=0.03)
    without = protocol.exposure(np.repeat(seeds, 12), values[:24])
    assert exposure_with_prior(protocol, seeds, np.ones(12)).ravel() == pytest.approx(without)


def test_a_kept_seed_limits_repeated_reports_under_olh_but_not_under_cyclic():
    values, rates = np.arange(1000) % 100, {}
    for protocol in (kind(epsilon=2, domain_size=100) for kind in (OLH, CyclicSS)):
        seen = observe_again(protocol, protocol.privatize(values, 1), values, 50, False, Randomness(2))
        rates[protocol.name] = success_by_collection(protocol, seen, values)[-1]
    assert rates == pytest.approx({"olh": 8 / 100, "cyclic": 1}, abs=0.01)  # g / d: the bucket is known, no more.
