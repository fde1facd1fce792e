import json
from pathlib import Path

import numpy as np
import pytest

from fairolh import OLH, __version__
from fairolh.attacks.bia import infer_values
from fairolh.attacks.subpopulations import Population
from fairolh.cli.main import main
from fairolh.cli.reproduce import snakemake_arguments
from fairolh.study.config.merge import load_config
from fairolh.study.project import PROJECT


@pytest.mark.slow
def test_advice_agrees_with_an_attack_and_an_estimate(fairolh):
    advice = json.loads(fairolh("advise --domain-size 100 --epsilon 2 --users 100000 --json").out)
    plain, *fair, capped, cyclic, balanced = advice["options"][:-6]
    assert [option["rho"] for option in fair][:5] == [1.05, 1.04, 1.03, 1.02, 1.01]
    assert (plain["p_avg"], balanced["p_min"], balanced["p_max"]) == (1 + 99 / 8, 12, 13)
    assert advice["recommendation"]["protocol"] == "cyclic"
    assert advice["recommendation"]["k"] == capped["k"] == 13
    assert (cyclic["p_min"], cyclic["p_max"], cyclic["asr_ratio"], advice["warning"]) == (12, 12, 1, None)

    protocol, values = OLH(epsilon=2, domain_size=100), np.arange(100_000) % 100
    reports = protocol.privatize(values, 1)
    right = infer_values(protocol, reports, 2) == values
    groups = Population(protocol, reports.seeds, values).subpopulations(rng=3)
    assert plain["asr_gap"] == pytest.approx(
        right[groups["low_pis"]].mean() - right[groups["high_pis"]].mean(), abs=0.01
    )
    assert plain["asr"] == pytest.approx(right.mean(), abs=0.002)
    assert plain["expected_l1_error"] == pytest.approx(np.abs(protocol.estimate(reports) - 0.01).sum(), rel=0.25)


@pytest.mark.slow
def test_advice_in_words(fairolh):
    assert "meets this rho" in fairolh("advise --domain-size 5 --epsilon 3 --users 500").out
    noise = fairolh("advise --domain-size 9000 --epsilon 0.1 --users 500 --rho 1.01 --plot advice.png").out
    assert "this collection is useless" in " ".join(noise.split())
    assert Path("advice.png").read_bytes().startswith(b"\x89PNG")
    # 8 buckets divide 128 values, so the balanced family is as fair, and for so few users its server is cheaper.
    assert "Recommendation: Balanced" in fairolh("advise --domain-size 128 --epsilon 2 --users 100").out
    assert "users must be" in fairolh("advise --domain-size 5 --epsilon 3 --users 0").err


def test_init_writes_a_config_that_is_read_and_never_overwritten(fairolh):
    defaults = load_config()
    assert fairolh("init").status == 0
    assert load_config() == defaults
    config = Path("config/config.yaml")
    guide = config.with_name(config.read_text(encoding="utf-8").split("`")[1]).read_text(encoding="utf-8")
    assert "`master_seed`" in guide
    assert "](" not in guide
    config.write_text(config.read_text(encoding="utf-8").replace("seeds: 10", "seeds: 2"), encoding="utf-8")
    assert fairolh("init").status == 1
    assert load_config()["seeds"] == [0, 1]


def test_quick_keeps_the_users_config_file_and_finds_packaged_profiles(fairolh):
    Path("mine.yaml").write_text("seeds: 2")
    arguments = snakemake_arguments(["fig1", "--configfile=mine.yaml", "--profile", "slurm"], quick=True)
    quick, profile = str(PROJECT / "config/quick.yaml"), str(PROJECT / "profiles/slurm")
    assert arguments[2:] == ["fig1", "--configfile", quick, "mine.yaml", "--profile", profile]


def test_a_config_file_that_snakemake_cannot_open(fairolh):
    assert "Error: mine.yaml: No such file" in fairolh("reproduce --configfile mine.yaml").err
    Path("mine.yaml").write_text("name: 007", encoding="utf-16")
    copy = snakemake_arguments(["--configfile", "mine.yaml"], quick=False)[-1]
    assert json.loads(Path(copy).read_text()) == {"name": "007"}


@pytest.mark.parametrize("command", ["reproduce", "init", "privatize", "estimate", "advise"])
def test_help(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    assert f"usage: fairolh {command}" in capsys.readouterr().out


def test_version(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out == f"fairolh {__version__}\n"


def test_a_no_break_space_in_a_config(fairolh):
    Path("mine.yaml").write_text("seeds:\xa02\nname: x\n", encoding="utf-8")
    copy = snakemake_arguments(["--configfile", "mine.yaml"], quick=False)[-1]
    assert json.loads(Path(copy).read_text()) == {"seeds": "2", "name": "x"}
