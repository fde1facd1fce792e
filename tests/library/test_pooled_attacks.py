"""Attackers who pool their search, and the law of the fullest bucket."""

import itertools
import math

import numpy as np
import pytest

from fairolh import GRR, OLH, BalancedOLH, BinaryLH, CyclicSS, FairOLH, FairOLHError
from fairolh.attacks.fullest_bucket import expected_support
from fairolh.attacks.mga import poison_with_any_hash
from fairolh.attacks.pooled import most_supported, poison_together, strongest_reports

SETTINGS, TARGETS = {"epsilon": 1, "domain_size": 30}, [2, 3, 11, 17, 29]
FAIR = FairOLH(**SETTINGS, rho=1.01)


@pytest.mark.parametrize("protocol", [FAIR, *(kind(**SETTINGS) for kind in (OLH, BinaryLH, BalancedOLH))], ids=repr)
def test_all_send_one_valid_report_that_supports_every_target(protocol):
    forged = poison_together(protocol, 7, TARGETS, 2**40, 0)  # Only the early end makes so many tries possible.
    assert len(forged) == 7
    assert len(set(zip(forged.seeds, forged.buckets, strict=True))) == 1
    assert protocol.accepts(forged.seeds).all()
    assert protocol.supports(forged)[:, TARGETS].all()


def test_only_those_who_ignore_the_check_send_an_unfair_hash():
    ignoring, adapting = (poison_together(FAIR, 1, None, 20_000, 0, valid=valid) for valid in (False, True))
    assert FAIR.accepts((ignoring + adapting).seeds).tolist() == [False, True]
    assert FAIR.supports(ignoring).sum() > FAIR.supports(adapting).sum() > 8


def test_a_known_seed_counts_and_a_search_with_no_valid_seed_still_passes():
    protocol = OLH(**SETTINGS)
    found = poison_together(protocol, 1, None, 20_000, 0)
    assert poison_together(protocol, 1, None, 1, 1, known=found.seeds).seeds == found.seeds
    assert all(FAIR.accepts(poison_together(FAIR, 1, TARGETS, 1, rng).seeds)[0] for rng in range(20))


def test_the_search_of_the_balanced_family_ends_at_its_largest_bucket():
    protocol = BalancedOLH(**SETTINGS)
    assert protocol.supports(poison_together(protocol, 1, None, 2**40, 0)).sum() == most_supported(protocol, 30) == 8


@pytest.mark.parametrize("protocol", [CyclicSS(**SETTINGS, patterns=8), GRR(**SETTINGS)], ids=repr)
@pytest.mark.parametrize("targets", [[4], TARGETS])
def test_no_pattern_and_shift_raises_the_estimates_more(protocol, targets):
    def raised(seed, bucket):
        return protocol.estimate([(seed, bucket)])[targets].sum()

    seeds = range(protocol.seed_count)
    best = [max(raised(seed, bucket) for bucket in range(30)) for seed in seeds]
    each, pooled = strongest_reports(protocol, seeds, targets), poison_together(protocol, 1, targets)
    assert list(map(raised, each.seeds, each.buckets)) == pytest.approx(best, rel=1e-3)
    assert raised(pooled.seeds[0], pooled.buckets[0]) == pytest.approx(max(best), rel=1e-3)


@pytest.mark.parametrize("wrong", [{"attackers": 0}, {"tries": 0}, {"targets": []}, {"targets": [30]}, {"known": [-1]}])
def test_bad_input_is_refused(wrong):
    with pytest.raises(FairOLHError):
        poison_together(FAIR, **{"attackers": 1} | wrong)


@pytest.mark.parametrize("tries", [1, 5])
def test_the_law_agrees_with_a_list_of_all_hashes(tries):
    settings = {"epsilon": 1, "domain_size": 7, "g": 3}
    hashes = {OLH: itertools.product(range(3), repeat=4), BalancedOLH: itertools.combinations([0, 0, 0, 1, 1, 2, 2], 4)}
    for kind, listed in hashes.items():
        fullest = np.array([np.bincount(buckets).max() for buckets in listed])
        expected = sum(1 - np.mean(fullest <= most) ** tries for most in range(4))
        assert expected_support(kind(**settings), 4, tries) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("kind", [OLH, BinaryLH, BalancedOLH, GRR])
@pytest.mark.parametrize("targets", [1, 10, 30])
def test_the_law_holds_for_the_real_hashes(kind, targets):
    protocol = kind(**SETTINGS)
    forged = poison_with_any_hash(protocol, 3000, range(targets), 10, 0)
    measured = protocol.supports(forged)[:, :targets].sum(axis=1).mean()
    assert measured == pytest.approx(expected_support(protocol, targets, 10), abs=0.08)


def test_no_law_is_claimed_where_we_know_none():
    assert math.isnan(expected_support(FAIR, 5))
    assert math.isnan(expected_support(CyclicSS(**SETTINGS), 5))
