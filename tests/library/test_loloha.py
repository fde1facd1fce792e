"""LOLOHA's two guarantees, exactly, and its estimates and state."""

import itertools
import json
import math
from fractions import Fraction

import numpy as np
import pytest

from fairolh import (
    LOLOHA,
    Aggregator,
    BinaryLH,
    Cohort,
    CyclicSS,
    FairOLHError,
    LOLOHAClient,
    NotPrivateWarning,
    RefusedSeedError,
    Reports,
)
from fairolh.randomness import Randomness

BUDGETS = {"epsilon_infinity": 3, "epsilon_1": 1.5}
HASHINGS = [{}, {"rho": 1.02}, {"hashing": "balanced"}, {"hashing": BinaryLH}]
each_hashing = pytest.mark.parametrize("hashing", HASHINGS, ids=str)


class Word(Randomness):
    """Always the one random word."""

    def __init__(self, word):
        super().__init__(0)
        self.word = word

    def bits(self, count):
        return np.full(count, self.word, np.uint64)


def channel(outcome, g):
    """The exact chance of each outcome over all 2^64 words. Each has one stretch of them, whose end is searched for."""
    chances, start = [Fraction(0)] * g, 0
    while start < 2**64:
        low, high, here = start, 2**64, outcome(Word(start))
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if outcome(Word(middle)) == here else (low, middle)
        chances[here] += Fraction(high - start, 2**64)
        start = high
    return chances


def client_channels(protocol):
    """From a bucket to its answer, and from an answer to a report, as the client itself draws them."""
    seed = LOLOHAClient(protocol, rng=0).seed
    buckets = range(protocol.g)
    remember = [
        channel(lambda word, b=b: LOLOHAClient(protocol, word, seed=seed).answers[b], protocol.g) for b in buckets
    ]
    client, send = LOLOHAClient(protocol, rng=0), []
    for answer in buckets:
        client.answers = (answer,) * protocol.g
        send.append(channel(lambda word: client.report(0, word)[1], protocol.g))
    return remember, send


def worst_loss(remember, send, reports):
    """Over every sequence of so many reports, up to their order, and every two buckets."""
    buckets, worst = range(len(send)), Fraction(1)
    for sequence in itertools.combinations_with_replacement(buckets, reports):
        given_answer = [math.prod(send[answer][sent] for sent in sequence) for answer in buckets]
        chances = [sum(row[answer] * given_answer[answer] for answer in buckets) for row in remember]
        worst = max(worst, max(chances) / min(chances))
    return math.log(worst)


@each_hashing
def test_one_report_keeps_to_epsilon_1_and_any_number_to_epsilon_infinity(hashing):
    protocol = LOLOHA(**BUDGETS, domain_size=20, **hashing)
    remember, send = client_channels(protocol)
    losses = [worst_loss(remember, send, reports) for reports in (1, 2, 3, 8)]
    assert losses[0] == pytest.approx(protocol.one_report.epsilon, abs=1e-12)
    assert losses[0] == pytest.approx(1.5, abs=1e-12) if protocol.g == 2 else 1.3 < losses[0] < 1.5
    # All reports are a function of the answer and of fresh noise, so this bounds any number of them.
    limit = max(math.log(max(column) / min(column)) for column in zip(*remember, strict=True))
    assert limit == pytest.approx(3, abs=1e-12)
    assert losses == sorted(losses)
    assert 2.99 < losses[-1] <= limit


def test_a_changing_value_is_bounded_by_its_days_and_not_by_the_buckets():
    protocol = LOLOHA(epsilon_infinity=4, epsilon_1=2, domain_size=100)
    remember, send = (np.array(rows, float) for rows in client_channels(protocol))
    per_day = math.log((math.exp(6) - 1) / (math.exp(4) - math.exp(2)))

    def chance(buckets, sent):
        """Each bucket that is visited has an answer of its own."""
        return math.prod(remember[b] @ send[:, sent[buckets == b]].prod(axis=1) for b in set(buckets))

    sent = np.repeat([0, 1], 25)
    stays, moves, moves_elsewhere = np.zeros(50, int), sent, sent + 2
    assert protocol.g * 4 == 28 < 0.99 * 25 * per_day < math.log(chance(moves, sent) / chance(stays, sent))
    assert math.log(chance(moves, sent) / chance(stays, sent)) <= 25 * per_day
    assert math.log(chance(moves, sent) / chance(moves_elsewhere, sent)) == pytest.approx(2 * 4)


def test_a_client_keeps_one_answer_for_each_bucket():
    protocol = LOLOHA(**BUDGETS, domain_size=20)
    client, rng = LOLOHAClient(protocol, rng=0), np.random.default_rng(0)
    state = client.state()
    for value, bucket in enumerate(protocol.permanent.hash_table([client.seed])[0]):
        sent = [client.report(value, rng)[1] for _ in range(40)]
        assert np.bincount(sent).argmax() == client.answers[bucket]
    assert client.state() == state
    assert len(client.answers) == protocol.g == 4


@pytest.mark.parametrize(("lifetime", "once"), [(1, 0.5), (2, 1), (4, 2), (5, 3), (6, 3), (40, 5), (100, 6)])
def test_g_is_near_the_least_variance(lifetime, once):
    def variance(g):
        protocol = LOLOHA(epsilon_infinity=lifetime, epsilon_1=once, domain_size=100, g=g).one_report
        return protocol.q_star * (1 - protocol.q_star) / (protocol.p - protocol.q_star) ** 2

    chosen = LOLOHA(epsilon_infinity=lifetime, epsilon_1=once, domain_size=100).g
    assert variance(chosen) <= 1.02 * min(variance(g) for g in range(2, 500))


@pytest.mark.slow
@each_hashing
def test_estimates_are_unbiased_and_their_mean_has_the_stated_error(hashing):
    protocol = LOLOHA(**BUDGETS, domain_size=20, **hashing)
    values = np.arange(2000) % 7 % 5
    truth, errors = np.bincount(values, minlength=20) / len(values), []
    for trial in range(150):
        cohort = Cohort(protocol, len(values), trial)
        errors.append([protocol.estimate(cohort.report(values)) - truth for _ in range(6)])
    for count in (1, 6):
        means = np.array(errors)[:, :count].mean(axis=1)
        assert (np.abs(means.mean(axis=0)) < 4 * means.std(axis=0) / math.sqrt(150)).all()
        assert abs(means.sum(axis=1).mean()) < 4 * means.sum(axis=1).std() / math.sqrt(150) + 1e-12
        assert len(values) * (means**2).sum(axis=1).mean() == pytest.approx(protocol.summed_variance(count), rel=0.1)


@pytest.mark.slow
@each_hashing
def test_single_clients_give_what_the_server_expects(hashing):
    protocol, rng = LOLOHA(**BUDGETS, domain_size=20, **hashing), np.random.default_rng(1)
    reports = Reports.of([LOLOHAClient(protocol, rng).report(7, rng) for _ in range(2000)])
    low, high = Aggregator(protocol.one_report).add(reports).estimate().interval(0.9999)
    assert ((low <= np.eye(20)[7]) & (np.eye(20)[7] <= high)).all()
    assert low[7] > 0.8


def test_a_cohort_remembers_each_bucket_when_values_come_back():
    protocol = LOLOHA(epsilon_infinity=1, epsilon_1=1 - 1e-12, domain_size=50, g=5)  # Fresh noise all but vanishes.
    cohort, rng, remembered = Cohort(protocol, 200, 0), np.random.default_rng(0), {}
    table = protocol.permanent.hash_table(cohort.seeds)
    for _ in range(30):
        values = rng.integers(50, size=200)
        for user, (_, sent) in enumerate(cohort.report(values)):
            assert remembered.setdefault((user, table[user, values[user]]), sent) == sent
    assert np.mean([bucket == sent for (_, bucket), sent in remembered.items()]) == pytest.approx(0.405, abs=0.05)


@each_hashing
def test_a_saved_client_goes_on_as_before(hashing, tmp_path):
    client, path = LOLOHAClient(LOLOHA(**BUDGETS, domain_size=20, **hashing)), tmp_path / "state.json"
    client.save(path)
    client.save(path)
    assert path.stat().st_mode & 0o777 == 0o600
    again = LOLOHAClient.load(LOLOHA(**json.loads(path.read_text())["protocol"]), path)
    assert [again.report(value, rng=value) for value in range(20)] == [
        client.report(value, rng=value) for value in range(20)
    ]


def test_state_is_never_lost_or_guessed(tmp_path):
    protocol, path = LOLOHA(**BUDGETS, domain_size=20), tmp_path / "state.json"
    with pytest.raises(FairOLHError, match=r"cannot be read.*backup"):
        LOLOHAClient.load(protocol, path)
    LOLOHAClient(protocol, rng=0).save(path)
    state = path.read_text()
    with pytest.raises(FairOLHError, match="exists"):
        LOLOHAClient(protocol, rng=1).save(path)
    assert path.read_text() == state
    for other in ({"domain_size": 21}, {"domain_size": 20, "hashing": "balanced"}, {"domain_size": 20, "g": 5}):
        with pytest.raises(FairOLHError, match="belongs to"):
            LOLOHAClient.load(LOLOHA(**BUDGETS, **other), path)
    changed = json.dumps(json.loads(state) | {"answers": [0, 0, 0, 0]})
    for damaged in ("", "[]", "null", state[:-9], changed, b"\xff\xfe\x00"):
        with pytest.raises(FairOLHError, match="damaged"):
            LOLOHAClient.restore(protocol, damaged)
    with pytest.raises(FairOLHError, match="later fairolh"):
        LOLOHAClient.restore(protocol, state.replace('"version": 1', '"version": 2'))


def test_a_client_is_secure_unless_seeded_and_checks_an_assigned_seed():
    protocol = LOLOHA(**BUDGETS, domain_size=20, rho=1.02)
    assert len({LOLOHAClient(protocol).seed for _ in range(5)}) == 5
    with pytest.raises(RefusedSeedError):
        LOLOHAClient(protocol, seed=protocol.permanent.accepts(range(50)).argmin())


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"epsilon_1": 3}, "below epsilon_infinity"),
        ({"epsilon_1": 0}, "epsilon_1 must be"),
        ({"epsilon_infinity": math.inf}, "epsilon_infinity must be"),
        ({"epsilon_infinity": 90, "epsilon_1": 40}, "give g"),
        ({"hashing": CyclicSS}, "local hashing"),
        ({"hashing": "olh", "rho": 1.02}, "no threshold"),
        ({"hashing": "folh"}, "rho"),
        ({"hashing": "blh", "g": 5}, "Leave g out"),
    ],
)
def test_bad_settings_are_refused(settings, cause):
    with pytest.raises(FairOLHError, match=cause):
        LOLOHA(**(BUDGETS | {"domain_size": 20} | settings))


def test_a_seeded_state_is_marked_for_good(tmp_path, recwarn):
    protocol, path = LOLOHA(**BUDGETS, domain_size=20), tmp_path / "state.json"
    assert not LOLOHAClient.restore(protocol, LOLOHAClient(protocol, seed=5).state()).seeded
    LOLOHAClient(protocol, rng=np.random.default_rng(5)).save(path)
    assert not recwarn
    with pytest.warns(NotPrivateWarning, match=r"state\.json was made with an rng") as loading:
        state = LOLOHAClient.load(protocol, path).state()
    with pytest.warns(NotPrivateWarning) as restoring:
        assert LOLOHAClient.restore(protocol, state).seeded
    assert [warning.filename for warning in (*loading, *restoring)] == [__file__] * 2
