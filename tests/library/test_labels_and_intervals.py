import math
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from fairolh import (
    OLH,
    Aggregator,
    AssumptionWarning,
    BalancedOLH,
    Collection,
    FairOLHError,
    Reports,
    read_reports,
    write_reports,
)

JOBS = Collection(BalancedOLH(epsilon=3, domain_size=3), ["baker", "=clerk", 7])


@pytest.mark.parametrize("dtype", [object, "category"])
def test_from_a_column_to_a_labelled_table(tmp_path, dtype):
    column = pd.Series(["baker", " baker", 7.0, None, "?"] * 1000, dtype=dtype)
    with pytest.warns(AssumptionWarning, match="2,000 of 5,000"):
        reports = JOBS.privatize(column, 1, missing=["?"])
    write_reports(tmp_path / "r.csv.gz", JOBS, reports)
    assert read_reports(tmp_path / "r.csv.gz") == (JOBS, reports)
    table = JOBS.estimate(reports, confidence=0.999).set_index("value")
    truth = pd.Series({"baker": 2 / 3, "=clerk": 0, "7": 1 / 3})
    assert truth.between(table["ci_low"], table["ci_high"]).all()
    with pytest.raises(FairOLHError, match="already holds reports"):
        write_reports(tmp_path / "r.csv.gz", JOBS, reports)


def test_a_code_for_no_answer_is_left_out_of_a_column_that_became_floats():
    with pytest.warns(AssumptionWarning, match="2 of 3"):
        values = Collection(OLH(epsilon=1, domain_size=100)).encode(pd.Series([41, 99, None]), missing=[99])
    assert values.tolist() == [41]


@pytest.mark.parametrize("column", [[True, 1, 1.0], [1.0, True, 1], [1, 1.0], [1.0, None, 1]], ids=str)
@pytest.mark.filterwarnings("ignore:Left out")
def test_cells_that_python_finds_equal_keep_their_own_labels(column):
    answers = Collection(OLH(epsilon=1, domain_size=3), ["True", "1", "1.0"])
    assert [answers.labels[value] for value in answers.encode(column)] == [str(cell) for cell in column if cell]


def test_labels_with_codes_of_their_own_are_refused():
    with pytest.raises(FairOLHError, match="order matters"):
        Collection(OLH(epsilon=1, domain_size=2), {"yes": 1, "no": 0})


def test_a_report_file_never_names_code(tmp_path):
    class Own(OLH):
        name = "os.system"

    own = Collection(Own(epsilon=1, domain_size=3))
    write_reports(tmp_path / "r.csv", own, [(1, 2)])
    with pytest.raises(FairOLHError, match="protocol must be one of"):
        read_reports(tmp_path / "r.csv")
    assert read_reports(tmp_path / "r.csv", collection=own) == (own, Reports([1], [2]))


def test_every_length_of_number_is_written_as_python_writes_it(tmp_path, backend):
    numbers = [0, *(10**power + step for power in range(10) for step in (-1, 0, 1)), 100_010_001, 2**31 - 2]
    write_reports(
        tmp_path / "r.csv", Collection(OLH(epsilon=1, domain_size=2, g=2**31 - 1)), Reports(numbers, numbers[::-1])
    )
    rows = [f"{seed},{bucket}" for seed, bucket in zip(numbers, numbers[::-1], strict=True)]
    assert (tmp_path / "r.csv").read_text().splitlines()[-len(rows) :] == rows


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: JOBS.privatize(["Baker"]), "Did you mean 'baker'"),
        (lambda: JOBS.privatize(pd.DataFrame({"baker": ["baker"]})), "one column"),
        (lambda: Collection(JOBS.protocol, ["a", "b", "a "]), "2 are distinct"),
        (lambda: Collection(JOBS.protocol, {"a", "b", "c"}), "order matters"),
        (lambda: JOBS.protocol.estimate([1, 2]), "pairs"),
        (lambda: Reports([np.float32(2**30)], [0]), "integer type"),
    ],
)
def test_mistakes(call, message):
    with pytest.raises(FairOLHError, match=message):
        call()


def test_pairs_and_whole_floats():
    protocol = JOBS.protocol
    reports = protocol.privatize([np.float32(2), 1.0], 1)
    assert reports == protocol.privatize([2, 1], 1)
    assert list(reports) == [reports[0], reports[-1]] == list(zip(reports.seeds, reports.buckets, strict=True))
    assert protocol.privatize_one(2.0, 1) == protocol.privatize_one(2, 1)
    assert np.array_equal(protocol.estimate(list(reports)), Aggregator(protocol).add(iter(reports)).frequencies())


@pytest.mark.parametrize("epsilon", [0.1, 1, 3, 6, 10, 20])
@pytest.mark.parametrize("users", [1, 3, 10, 100, 2000])
@pytest.mark.parametrize("level", [0.8, 0.95, 0.99])
def test_intervals_hold_their_level_exactly(epsilon, users, level):
    """The support of a value is the sum of two binomials, so its coverage is a finite sum."""
    server = Aggregator(OLH(epsilon=epsilon, domain_size=users + 1))
    server.tally, server.accepted = np.arange(users + 1), users
    low, high = pickle.loads(pickle.dumps(server.estimate())).interval(level)
    p = math.exp(epsilon) / (math.exp(epsilon) + server.protocol.g - 1)
    for holders in {min(count, users) for count in (0, 1, 2, 3, 5, 8, 20, users // 2, users)}:
        own = stats.binom.pmf(range(holders + 1), holders, p)
        chances = np.convolve(own, stats.binom.pmf(range(users - holders + 1), users - holders, 1 / server.protocol.g))
        assert chances[(low <= holders / users) & (holders / users <= high)].sum() >= level
