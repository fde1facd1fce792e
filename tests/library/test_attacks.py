import numpy as np
import pytest
from scipy import stats

import plain
from fairolh import OLH, BalancedOLH, FairOLHError, Reports
from fairolh.attacks.bia import _highest, infer_values, observe_again
from fairolh.attacks.mga import poison_from_pool, poison_with_any_hash
from fairolh.attacks.subpopulations import Population
from fairolh.metrics import attack_success_rate, gain, utility_loss
from fairolh.randomness import Randomness

PROTOCOL = OLH(epsilon=2, domain_size=30)
VALUES = (np.arange(2000) % 30).astype(np.uint32)
REPORTS = PROTOCOL.privatize(VALUES, 1)
ROWS = [plain.olh_row(seed, 30, 8) for seed in REPORTS.seeds]


def test_subpopulations_are_the_extremes():
    groups = Population(PROTOCOL, REPORTS.seeds, VALUES).subpopulations(rng=1)
    sizes = np.array([row.count(row[value]) for row, value in zip(ROWS, VALUES, strict=True)])
    entropies = np.array([plain.entropy(row) for row in ROWS])
    for name, scores in {"low_pis": sizes, "high_pis": -sizes, "high_ent": -entropies}.items():
        assert len(set(groups[name])) == 200
        assert scores[groups[name]].max() <= np.delete(scores, groups[name]).min() + 1e-12


@pytest.mark.parametrize("width", [1, 15, 16, 17, 100, 70_000])
@pytest.mark.parametrize("levels", [1, 2, 256])
def test_a_word_picks_among_the_highest_scores(backend, width, levels):
    rng = np.random.default_rng(width)
    scores = rng.integers(levels, size=(40, width), dtype=np.uint8)
    words = rng.integers(2**64, size=40, dtype=np.uint64)
    tied = [np.flatnonzero(row == row.max()) for row in scores]
    words[:2] = 0, len(tied[1]) - 1
    expected = [columns[word % len(columns)] for columns, word in zip(tied, words.tolist(), strict=True)]
    assert _highest(scores, words).tolist() == expected


def test_ties_between_users_are_broken_at_random():
    protocol = BalancedOLH(epsilon=2, domain_size=32)
    groups = Population(protocol, REPORTS.seeds, VALUES).subpopulations(rng=1)
    for users in groups.values():
        assert stats.kstest(users / 2000, "uniform").pvalue > 1e-4
    assert len(set(groups["low_pis"]) & set(groups["high_pis"])) < 50


@pytest.mark.parametrize(("total", "redraw"), [(1, False), (4, False), (4, True)])
def test_bia_is_algorithm_1(total, redraw):
    seen = observe_again(PROTOCOL, REPORTS[:300], VALUES[:300], total, redraw, Randomness(2))
    assert [np.array_equal(again.seeds, seen[0].seeds) for again in seen[1:]] == [not redraw] * (total - 1)
    for user, prediction in enumerate(infer_values(PROTOCOL, seen, 3)):
        rows = [plain.olh_row(again.seeds[user], 30, 8) for again in seen]
        assert prediction in plain.best_guesses(rows, [again.buckets[user] for again in seen])


def test_bia_breaks_ties_uniformly():
    row = ROWS[0]
    fullest = max(row, key=row.count)
    predictions = infer_values(PROTOCOL, Reports([REPORTS.seeds[0]] * 9000, [fullest] * 9000), 1)
    values, counts = np.unique(predictions, return_counts=True)
    assert values.tolist() == [value for value in range(30) if row[value] == fullest]
    assert stats.chisquare(counts).pvalue > 1e-4


def test_asr_of_even_buckets_is_p_over_their_size():
    protocol, values = BalancedOLH(epsilon=2, domain_size=32), np.zeros(50_000, int)
    predictions = infer_values(protocol, protocol.privatize(values, 1), 2)
    assert attack_success_rate(predictions, values) == pytest.approx(protocol.p / 4, abs=0.006)


@pytest.mark.parametrize("targets", [None, [3, 29, 4, 11]])
def test_literal_mga_is_algorithm_2(targets):
    forged = poison_with_any_hash(PROTOCOL, 12, targets, kappa=50, rng=5)
    candidates = Randomness(5).seeds(600).reshape(12, 50)
    expected = [plain.maximal_gain(row, targets or range(30), 8) for row in candidates]
    assert list(zip(forged.seeds.tolist(), forged.buckets.tolist(), strict=True)) == expected


@pytest.mark.parametrize("targets", [None, [1, 2, 3, 20, 21]])
@pytest.mark.parametrize("own_bucket", [True, False])
def test_pool_mga_is_distributed_as_kappa_draws(targets, own_bucket):
    rows, count, kappa = ROWS[:12], 40_000, 5
    hits = [[row[target] for target in targets or range(30)] for row in rows]
    buckets = [row[0] if own_bucket else max(range(8), key=hit.count) for row, hit in zip(rows, hits, strict=True)]
    scores = np.array([hit.count(bucket) for hit, bucket in zip(hits, buckets, strict=True)])
    draws = np.random.default_rng(0).integers(12, size=(count, kappa))
    expected = np.bincount(draws[np.arange(count), scores[draws].argmax(axis=1)], minlength=12)

    forged = poison_from_pool(PROTOCOL, REPORTS.seeds[:12], buckets if own_bucket else None, count, targets, kappa, 1)
    found = [
        np.sum((forged.seeds == seed) & (forged.buckets == bucket))
        for seed, bucket in zip(REPORTS.seeds, buckets, strict=False)
    ]
    assert sum(found) == count
    table = np.array([found, expected])
    assert stats.chi2_contingency(table[:, table.sum(axis=0) > 20]).pvalue > 1e-4


def test_metrics_by_hand():
    assert attack_success_rate([1, 2, 3, 4], [1, 0, 3, 3]) == 0.5
    assert utility_loss([0.5, -0.25], [0.25, 0.75]) == 1.25
    assert gain([0.1, 0.2, 0.7], [0.3, 0.25, 0.45], [0, 1, 1]) == pytest.approx(0.25)


@pytest.mark.parametrize(
    "call",
    [
        lambda: infer_values(PROTOCOL, []),
        lambda: infer_values(PROTOCOL, [REPORTS, REPORTS[:5]]),
        lambda: poison_with_any_hash(PROTOCOL, 5, []),
        lambda: poison_with_any_hash(PROTOCOL, 5, [30]),
        lambda: poison_from_pool(PROTOCOL, [], None, 5),
        lambda: utility_loss([1], [1, 2]),
    ],
)
def test_bad_input_is_refused(call):
    with pytest.raises(FairOLHError):
        call()
