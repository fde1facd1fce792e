"""fairolh estimate --screen"""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from fairolh import GRR, LOLOHA, OLH, Collection, write_reports
from fairolh.attacks.mga import poison_with_any_hash
from fairolh.defences import screen

PROTOCOL = OLH(epsilon=2, domain_size=20)
LABELS = ["\x1b[2Jwipe", "$x^$", *(f"job {number}" for number in range(18))]
HONEST = PROTOCOL.privatize(2 + np.arange(10_000) % 18, 1)


@pytest.mark.slow
def test_it_names_the_targets_as_text_and_writes_the_cleaned_estimate(fairolh):
    reports = HONEST + poison_with_any_hash(PROTOCOL, 500, [0, 1, 7], rng=1)
    write_reports("reports.csv", Collection(PROTOCOL, LABELS), reports)
    before = Path("reports.csv").read_bytes()
    status, _, err = fairolh("estimate reports.csv --screen --plot both.svg -o out.csv")
    named = {line[21:] for line in err.splitlines() if line.startswith("  ")}
    assert (status, named) == (0, {r"\x1b[2Jwipe", "$x^$", "job 5"})
    assert pd.read_csv("out.csv")["frequency"].tolist() == pytest.approx(screen(PROTOCOL, reports).estimate.frequencies)
    assert all(words in Path("both.svg").read_text() for words in ("Screened", "From all reports, a suspect"))
    assert Path("reports.csv").read_bytes() == before


def test_with_no_alarm_the_output_is_the_same(fairolh):
    write_reports("reports.csv", Collection(PROTOCOL), HONEST)
    screened = fairolh("estimate reports.csv --screen")
    assert "no alarm" in screened.err
    assert screened.out == fairolh("estimate reports.csv").out


def test_what_it_cannot_do(fairolh):
    grr, loloha = GRR(epsilon=2, domain_size=5), LOLOHA(epsilon_infinity=4, epsilon_1=2, domain_size=5)
    write_reports("grr.csv", Collection(grr), grr.privatize([1, 2, 3], 1))
    write_reports("days.csv", Collection(loloha), [(1, 0)])
    for line, status, words in (
        ("grr.csv --screen", 0, "nothing to see"),
        ("days.csv --screen", 1, "LOLOHA"),
        ("grr.csv --false-alarms 0.1", 1, "--screen too"),
        ("grr.csv --screen --false-alarms 2", 1, "--false-alarms must be"),
        ("grr.csv --screen --estimator paper", 1, "unbiased"),
    ):
        result = fairolh(f"estimate {line}")
        assert (result.status, words in result.err) == (status, True)
