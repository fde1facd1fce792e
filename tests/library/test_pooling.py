"""Several days of LOLOHA: the intervals, and the way from labels through files to a table."""

import numpy as np
import pandas as pd
import pytest

from fairolh import (
    LOLOHA,
    Aggregator,
    AssumptionWarning,
    Cohort,
    Collection,
    FairOLHError,
    ImplausibleReportsWarning,
    LOLOHAClient,
    NotPrivateWarning,
    Reports,
    read_reports,
    write_reports,
)
from fairolh.cli.main import main

pytestmark = pytest.mark.filterwarnings("error")
SETTINGS = {"epsilon_infinity": 4, "epsilon_1": 2, "domain_size": 12}
PLAIN, JOBS = LOLOHA(**SETTINGS), list("abcdefghijkl")
USERS, DAYS, TRIALS = 400, 10, 150
VALUES = np.where(np.arange(USERS) < USERS / 2, 0, np.arange(USERS) % 7)


def days_of(loloha, count, rng=0):
    cohort = Cohort(loloha, USERS, rng)
    return [cohort.report(VALUES) for _ in range(count)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("hashing", "habit"),
    [("olh", "steady"), ("balanced", "absent at random"), ("olh", "absent by value"), ("balanced", "changing")],
)
def test_every_value_is_covered(hashing, habit):
    loloha, rng = LOLOHA(**SETTINGS, hashing=hashing), np.random.default_rng(0)
    values, present = np.tile(VALUES, (DAYS, 1)), np.ones((DAYS, USERS), bool)
    if habit == "absent at random":
        present[1:] = rng.random((DAYS - 1, USERS)) < rng.random(USERS)
    elif habit == "absent by value":
        present[1:, VALUES == 0] = False
    elif habit == "changing":
        values[DAYS // 2 :] += 3
    truth = np.bincount(values.ravel(), (present / present.sum(axis=0) / USERS).ravel(), 12)
    covered, scores = [], []
    for trial in range(TRIALS):
        cohort = Cohort(loloha, USERS, trial)
        rows = [rng.permutation(np.flatnonzero(here)) for here in present]
        estimate = loloha.pooled([cohort.report(held)[users] for held, users in zip(values, rows, strict=True)])
        low, high = estimate.interval(0.95)
        covered.append((low <= truth) & (truth <= high))
        scores.append((estimate.frequencies - truth) / estimate.standard_errors)
    assert np.mean(covered, axis=0).min() > 0.9
    assert np.abs(np.mean(scores, axis=0)).max() < 4 / np.sqrt(TRIALS)
    assert np.std(scores, axis=0).max() < 1.2
    assert np.std(scores) < 0.9 if habit == "changing" else np.std(scores) == pytest.approx(1, abs=0.07)


@pytest.mark.parametrize("hashing", [{}, {"rho": 1.1}, {"hashing": "balanced"}], ids=str)
def test_one_day_is_what_an_aggregator_gives(hashing):
    loloha = LOLOHA(**SETTINGS, **hashing)
    (day,) = days_of(loloha, 1)
    expected = Aggregator(loloha.one_report).add(day).estimate()
    assert np.allclose(loloha.pooled([list(day)]).interval(), expected.interval())


def test_what_is_not_a_list_of_days_is_refused_or_named():
    monday, tuesday = days_of(PLAIN, 2)
    for days, cause in ((monday, "list of each day"), ([], "no reports"), ([monday, tuesday, monday[::-1]], "Day 3")):
        with pytest.raises(FairOLHError, match=cause):
            PLAIN.pooled(days)
    expected = PLAIN.pooled([monday, tuesday, []])
    with pytest.warns(AssumptionWarning, match="400 of the 800 reports of day 1 repeat a seed"):
        assert np.allclose(PLAIN.pooled([monday + tuesday]), expected)
    with pytest.warns(AssumptionWarning, match="'bucket_out_of_range': 1"):
        assert np.allclose(PLAIN.pooled([monday, tuesday, Reports([1], [99])]), expected)
    with pytest.warns(ImplausibleReportsWarning):
        PLAIN.pooled(days_of(LOLOHA(**SETTINGS, g=3), 2))


def test_unfair_hashes_are_left_out():
    fair = LOLOHA(**SETTINGS, rho=1.1)
    days, unfair = days_of(fair, 2), Reports([fair.permanent.accepts(range(50)).argmin()], [0])
    with pytest.warns(AssumptionWarning, match="'unfair_hash': 2"):
        assert np.allclose(fair.pooled([day + unfair for day in days]), fair.pooled(days))


def test_from_labels_through_files_to_a_table(tmp_path, capsys):
    jobs, rng, column = Collection(PLAIN, JOBS), np.random.default_rng(0), [JOBS[value] for value in VALUES]
    clients = [LOLOHAClient(PLAIN, rng) for _ in column]
    with pytest.warns(AssumptionWarning, match="1 of 400 rows"):
        days = [jobs.privatize(labels, rng, clients=clients) for labels in (column, column, [None, *column[1:]])]
    assert days[2].seeds.tolist() == [client.seed for client in clients[1:]]
    assert jobs.report(clients[0], "c", rng=1) == clients[0].report(2, rng=1)
    table = jobs.pooled(days)
    assert table.value.tolist() == JOBS
    assert table.ci_low[0] < np.mean(VALUES == 0) < table.ci_high[0]
    assert np.allclose(table.ci_high, PLAIN.pooled(days).interval()[1])
    assert np.allclose(jobs.estimate(days[0]).frequency, PLAIN.estimate(days[0]))

    paths = [str(tmp_path / f"day{number}.csv") for number in range(3)]
    for path, day in zip(paths, days, strict=True):
        write_reports(path, jobs, day)
    with pytest.warns(NotPrivateWarning):
        assert read_reports(paths[0]) == (jobs, days[0])
    assert jobs != Collection(PLAIN.one_report, JOBS)
    assert main(["estimate", *paths, "-o", str(tmp_path / "table.csv")]) == 0
    assert "1,199 reports of 400 LOLOHA users" in capsys.readouterr().err
    assert np.allclose(pd.read_csv(tmp_path / "table.csv").ci_high, table.ci_high, atol=1e-5)


def test_a_collection_refuses_what_would_spend_privacy_or_mislead():
    jobs, other = Collection(PLAIN, JOBS), LOLOHAClient(LOLOHA(**SETTINGS, g=3))
    for call, cause in (
        (lambda: jobs.privatize(["a"]), "clients="),
        (lambda: jobs.privatize(["a"], clients=[other]), "cannot report"),
        (lambda: jobs.privatize(["a"], clients=Cohort(PLAIN, 1)), "Cohort takes"),
        (lambda: jobs.privatize(["a", "b"], clients=[LOLOHAClient(PLAIN)]), "1 clients and 2 rows"),
        (lambda: jobs.estimate(Aggregator(PLAIN.one_report)), "days apart"),
        (lambda: Collection(PLAIN.one_report).pooled([]), "Only LOLOHA"),
    ):
        with pytest.raises(FairOLHError, match=cause):
            call()
