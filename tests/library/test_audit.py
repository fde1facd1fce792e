"""Leaks that are confined to some seeds or values, and what the audit says of those that it cannot see."""

import math

import numpy as np
import pytest

from fairolh import GRR, OLH, BitVectorProtocol, CyclicSS
from fairolh.randomness import Randomness
from fairolh.testing import ProtocolCheckError, check_protocol
from fairolh.testing.audit import audit_privacy
from fairolh.testing.chance import highest_rate, lowest_rate


def leaky(kind, where, leaked_epsilon, *, epsilon=1, size=100):
    """`kind`, but with another ε for the seeds and values that `where` picks. At 20 there is as good as no noise."""
    sound = kind(epsilon=epsilon, domain_size=size)
    same_shape = {key: getattr(sound, key) for key in kind.parameters}
    loose = kind(epsilon=leaked_epsilon, domain_size=size, **same_shape)

    class Leaky(kind):
        def respond(self, seeds, values, randomness):
            answers, picked = sound.respond(seeds, values, randomness), where(seeds, values)
            answers[picked] = loose.respond(seeds[picked], values[picked], randomness)
            return answers

    return Leaky(epsilon=epsilon, domain_size=size)


class Unary(BitVectorProtocol):
    name, label = "unary", "Unary"
    p = 0.5

    def __init__(self, **shared):
        super().__init__(**shared)
        self.width, self.q_star = self.domain_size, 1 / (math.exp(self.epsilon) + 1)
        self.stray = np.full(self.width, self.q_star)

    def respond(self, seeds, values, randomness):
        chances = np.where(values[:, None] == np.arange(self.width), self.p, self.stray)
        return randomness.uniform(chances.size).reshape(chances.shape) < chances

    def supports(self, reports):
        return reports.unpacked()[:, : self.domain_size]


def audited(protocol, users=50_000, rng=0):
    return audit_privacy(protocol, users, Randomness(rng))


def test_no_noise_on_one_seed_in_128():
    with pytest.raises(ProtocolCheckError, match="privacy: its ε is at least") as failure:
        check_protocol(leaky(OLH, lambda seeds, _: seeds % 128 == 77, 20), users=50_000)
    audit = failure.value.audit
    assert audit.seed % 128 == 77
    assert audit.demonstrated_epsilon > 5
    assert f"ε ≥ {audit.demonstrated_epsilon:.4g}, on value {audit.value} with seed {audit.seed}" in str(failure.value)


@pytest.mark.slow
def test_a_fifth_more_epsilon_on_one_value_of_100():
    with pytest.raises(ProtocolCheckError, match="privacy: ") as failure:
        check_protocol(leaky(OLH, lambda _, values: values == 41, 1.2))
    sound, loose = OLH(epsilon=1, domain_size=100), OLH(epsilon=1.2, domain_size=100, g=4)
    true_epsilon = math.log(max(loose.p / sound.q, sound.p / loose.q))
    audit = failure.value.audit
    assert audit.value == 41
    assert 1 < audit.demonstrated_epsilon < true_epsilon < audit.possible_epsilon


@pytest.mark.parametrize(
    ("kind", "where", "leaked_epsilon"),
    [
        pytest.param(OLH, lambda seeds, _: seeds >= 2**32 - 2**23, 20, id="the highest seeds"),
        pytest.param(OLH, lambda seeds, _: seeds % 64 == 5, 2, id="twice ε on some seeds"),
        pytest.param(OLH, lambda seeds, values: (seeds % 16 == 5) & (values == 3), 20, id="some seeds of one value"),
        pytest.param(CyclicSS, lambda seeds, _: seeds == 9, 2, id="one pattern"),
        pytest.param(GRR, lambda _, values: values == 11, 1.4, id="one value with no seed"),
        pytest.param(Unary, lambda _, values: values == 11, 1.3, id="one value's bits"),
        pytest.param(Unary, lambda seeds, _: seeds % 128 == 77, 20, id="the bits of some seeds"),
    ],
)
def test_other_confined_leaks_are_found_where_they_are(kind, where, leaked_epsilon):
    audit = audited(leaky(kind, where, leaked_epsilon, size=20))
    assert 1 < audit.demonstrated_epsilon < leaked_epsilon
    assert where(audit.seed, audit.value)


def test_one_bit_that_others_set_too_seldom():
    protocol = Unary(epsilon=1, domain_size=20)
    protocol.stray[13] = 1 / (math.exp(1.2) + 1)
    audit = audited(protocol)
    assert audit.value == 13
    assert 1 < audit.demonstrated_epsilon < 1.2 < audit.possible_epsilon


def test_a_bit_that_supports_nothing_and_gives_the_value_away():
    class Tagged(Unary):
        def respond(self, seeds, values, randomness):
            return np.column_stack([self.sound.respond(seeds, values, randomness), values % 2 == 1])

    protocol = Tagged(epsilon=1, domain_size=6)
    protocol.sound, protocol.width = Unary(epsilon=1, domain_size=6), 7
    with pytest.raises(ProtocolCheckError) as failure:
        check_protocol(protocol, users=20_000)
    assert list(failure.value.failures) == ["privacy"]


def test_a_sound_protocol_of_ones_own_gets_bounds_on_both_sides_of_its_epsilon():
    audit = check_protocol(Unary(epsilon=1, domain_size=6), users=20_000)
    assert 0.7 < audit.demonstrated_epsilon < 1 < audit.possible_epsilon < 1.3
    # With no silent pair among n, the bound solves (1 − share)^n = 5%.
    assert audit.possible_noiseless_share == pytest.approx(1 - 0.05 ** (1 / (20_000 // 24)))
    assert "no noise on up to 1 in 278 pairs" in str(audit)


@pytest.mark.slow
def test_the_search_does_not_make_a_sound_protocol_look_worse_than_it_is():
    audits = [audited(OLH(epsilon=1, domain_size=10), 20_000, rng) for rng in range(20)]
    assert all(audit.demonstrated_epsilon < 1 < audit.possible_epsilon for audit in audits)


def test_leaks_that_are_missed_lie_within_what_it_admits():
    slight = audited(leaky(OLH, lambda _, values: values == 4, 1.02, size=20))
    assert slight.demonstrated_epsilon < 1 < 1.02 < slight.possible_epsilon
    rare = audited(leaky(OLH, lambda seeds, _: seeds % 2**20 == 5, 20, size=20))
    assert rare.demonstrated_epsilon < 1
    assert rare.possible_noiseless_share > 2**-20


def test_where_noise_is_too_rare_to_see_it_rules_nothing_out():
    audit = audited(GRR(epsilon=20, domain_size=4))
    assert (audit.possible_epsilon, audit.possible_noiseless_share) == (math.inf, 1)
    assert "any ε on one value, or no noise on up to 100%" in str(audit)


def test_few_seeds_are_all_tried():
    assert audited(GRR(epsilon=1, domain_size=4)).possible_noiseless_share == 0


@pytest.mark.parametrize("rate", [0.002, 0.3, 0.99])
def test_bounds_on_a_rate_are_wrong_no_more_often_than_they_say(rate):
    hits = np.arange(501)
    chances = np.array([math.comb(500, hit) * rate**hit * (1 - rate) ** (500 - hit) for hit in hits.tolist()])
    assert chances[lowest_rate(hits, 500, 0.01) > rate].sum() <= 0.01
    assert chances[highest_rate(hits, 500, 0.01) < rate].sum() <= 0.01
