"""A file that names `hr` or `pgr` is read only with the parameter that the built-in protocol writes."""

from pathlib import Path

import pytest


@pytest.mark.parametrize(("name", "parameter", "given"), [("hr", "blocks", 2), ("pgr", "prime", 5)])
def test_a_file_of_another_protocol_of_that_name_is_refused(fairolh, name, parameter, given):
    Path("values.txt").write_text("3\n" * 2000)
    fairolh(
        f"privatize values.txt --protocol {name} --{parameter} {given} --epsilon 2 --domain-size 9 --seed 1 -o r.csv"
    )
    assert float(fairolh("estimate r.csv").out.splitlines()[4].split(",")[1]) == pytest.approx(1, abs=0.15)
    lines = Path("r.csv").read_text().splitlines(keepends=True)
    Path("own.csv").write_text("".join(line for line in lines if parameter not in line))
    result = fairolh("estimate own.csv")
    assert result.status != 0
    assert parameter in result.err
    assert not result.out
