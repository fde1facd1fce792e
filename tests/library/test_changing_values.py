"""The attack on LOLOHA users whose value changes, against the likelihood written out."""

import math

import numpy as np
import pytest

from fairolh import LOLOHA, Cohort, FairOLHError
from fairolh.attacks.bia import success_by_collection
from fairolh.longitudinal.changing import even_schedule, log_likelihoods, success_on_schedule


def follow(loloha, first, schedule):
    cohort = Cohort(loloha, len(first), 1)
    return [cohort.report((first + step) % loloha.domain_size) for step in schedule]


def plain_log_likelihood(loloha, seed, answers, values):
    buckets = loloha.permanent.family.hash_values(np.full(len(values), seed, np.uint32), values.astype(np.uint32))
    fresh, total = loloha.fresh_noise, 0.0
    for bucket in set(buckets):
        chance = 0.0
        for remembered in range(loloha.g):
            drawn = math.exp(loloha.epsilon_infinity * (remembered == bucket))
            drawn /= math.exp(loloha.epsilon_infinity) + loloha.g - 1
            chance += drawn * math.prod(fresh.p if a == remembered else fresh.q for a in answers[buckets == bucket])
        total += math.log(chance)
    return total


@pytest.mark.parametrize(("g", "changes"), [(2, 7), (3, 0), (3, 1), (4, 4), (40, 2)])
def test_the_scores_are_the_likelihood(g, changes):
    loloha, schedule = LOLOHA(epsilon_infinity=2, epsilon_1=1, domain_size=6, g=g), even_schedule(11, changes)
    seen = follow(loloha, np.arange(8) % 6, schedule)
    seeds, answers = seen[0].seeds, np.column_stack([reports.buckets for reports in seen])
    for seed, own, scores in zip(seeds, answers, log_likelihoods(loloha, seeds, answers, schedule), strict=True):
        plain = np.array([plain_log_likelihood(loloha, seed, own, (value + schedule) % 6) for value in range(6)])
        assert scores - scores[0] == pytest.approx(plain - plain[0], abs=1e-9)


def test_with_no_change_it_is_the_usual_attack_and_changes_reveal_more():
    loloha, first = LOLOHA(epsilon_infinity=4, epsilon_1=2, domain_size=100), np.arange(1000) % 100
    still, moving = even_schedule(50, 0), even_schedule(50, 4)
    seen = follow(loloha, first, still)
    usual = success_by_collection(loloha.one_report, seen, first)[-1]
    assert success_on_schedule(loloha, seen, still, first) == pytest.approx(usual)
    assert success_on_schedule(loloha, follow(loloha, first, moving), moving, first) > 10 * usual


def test_schedules():
    assert even_schedule(6, 2).tolist() == [0, 0, 1, 1, 2, 2]
    with pytest.raises(FairOLHError, match="changes"):
        even_schedule(3, 3)
    loloha, first = LOLOHA(epsilon_infinity=2, epsilon_1=1, domain_size=6), np.arange(4)
    with pytest.raises(FairOLHError, match="for each collection"):
        success_on_schedule(loloha, follow(loloha, first, [0, 1]), np.array([0, 1, 2]), first)
