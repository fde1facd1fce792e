"""The library says when reports are not private, and when its parameters cannot have given them."""

import numpy as np
import pytest

from fairolh import (
    GRR,
    OLH,
    Aggregator,
    BalancedOLH,
    BinaryLH,
    Collection,
    CyclicSS,
    ImplausibleReportsWarning,
    NotPrivateWarning,
    read_reports,
    write_reports,
)
from fairolh.cli.main import main

pytestmark = pytest.mark.filterwarnings("error")
SHARED, VALUES = {"epsilon": 2, "domain_size": 50}, np.arange(20_000) % 7
PLAIN = OLH(**SHARED)


@pytest.mark.parametrize(
    ("clients", "server"),
    [
        (OLH(epsilon=1, domain_size=50), PLAIN),
        (OLH(epsilon=0.5, domain_size=50, g=8), PLAIN),
        (CyclicSS(**SHARED, k=5), CyclicSS(**SHARED)),
    ],
    ids=repr,
)
def test_other_parameters_draw_one_warning_at_the_callers_line(clients, server):
    reports = clients.privatize(VALUES, 1)
    merged = Aggregator(server).merge(Aggregator(server).add(reports))
    for call in (lambda: server.estimate(reports), merged.estimate, lambda: Collection(server).estimate(reports)):
        with pytest.warns(ImplausibleReportsWarning, match="cannot be honest users'") as caught:
            call()
        assert [warning.filename for warning in caught] == [__file__]
    assert np.array_equal(server.estimate(reports, verify=False), merged.frequencies())


@pytest.mark.parametrize("kind", [OLH, BalancedOLH, BinaryLH, CyclicSS, GRR])
def test_honest_reports_draw_none(kind):
    for epsilon in (0.1, 2, 10):
        for size in (2, 5, 300):
            protocol = kind(epsilon=epsilon, domain_size=size)
            for users in (1, 10, 2000):
                reports = protocol.privatize(np.arange(users) % 3 % size, users)
                assert Aggregator(protocol).add(reports).estimate_and_fault()[1] is None


def test_buckets_that_a_balanced_hash_leaves_empty_are_no_alarm():
    protocol = BalancedOLH(epsilon=15, domain_size=7, g=9)
    reports = protocol.privatize(VALUES, 1)
    assert reports.buckets.max() == 6
    assert Aggregator(protocol).add(reports).estimate_and_fault()[1] is None


def test_the_command_line_warns_once(tmp_path, capsys):
    write_reports(tmp_path / "r.csv", Collection(PLAIN), list(OLH(epsilon=1, domain_size=50).privatize(VALUES, 1)))
    assert main(["estimate", str(tmp_path / "r.csv")]) == 0
    assert capsys.readouterr().err.count("cannot be honest") == 1


def test_seeded_reports_stay_marked_and_readers_say_so(tmp_path, capsys):
    private, seeded, again, joined = (tmp_path / f"{name}.csv" for name in ("private", "seeded", "again", "joined"))
    collection = Collection(PLAIN)
    write_reports(private, collection, PLAIN.privatize([1, 2, 3]))
    write_reports(seeded, collection, PLAIN.privatize([1]) + PLAIN.privatize([1, 2, 3], rng=1)[1:])
    assert not read_reports(private)[1].seeded
    with pytest.warns(NotPrivateWarning, match=r"in \S*seeded\.csv were made with --seed"):
        write_reports(again, *read_reports(private, seeded))
    joined.write_bytes(seeded.read_bytes() + private.read_bytes())
    for path, warnings in ((private, 0), (seeded, 1), (again, 1), (joined, 1)):
        assert main(["estimate", str(path)]) == 0
        assert capsys.readouterr().err.count("not private") == warnings
