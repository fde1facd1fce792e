"""Reports are never lost or counted twice, and outputs are what their names say."""

import gzip
import io
import os
import pty
import re
import signal
import subprocess
import sys
import termios
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from fairolh import OLH, BalancedOLH, CyclicSS, FairOLH
from fairolh.cli.main import main
from fairolh.study.figures.panels import wrap

PRIVATIZE = "privatize values --domain-size 20 --epsilon 2"


@pytest.fixture(autouse=True)
def inputs(fairolh):
    Path("values").write_text("3\n3\n7\n11\n" * 500)
    fairolh(f"{PRIVATIZE} --seed 1 -o r.csv")


def plain(reports, seeds=None):
    rows = zip(reports.seeds.tolist() if seeds is None else seeds, reports.buckets.tolist(), strict=True)
    return "seed,bucket\n" + "".join(f"{seed},{bucket}\n" for seed, bucket in rows)


COPIES = {
    "a copy": lambda head, rows: (head + "".join(rows)).encode(),
    "packed": lambda head, rows: gzip.compress((head + "".join(rows)).encode()),
    "sorted": lambda head, rows: (head + "".join(sorted(rows))).encode(),
    "its start": lambda head, rows: (head + "".join(rows[:70])).encode(),
    "its end, with new rows": lambda head, rows: (head + "5,1\n" + "".join(rows[1000:])).encode(),
}


@pytest.mark.parametrize("form", COPIES)
def test_a_copy_is_refused(fairolh, form):
    head, _, rows = Path("r.csv").read_text().partition("seed,bucket\n")
    Path("again").write_bytes(COPIES[form](head + "seed,bucket\n", rows.splitlines(keepends=True)))
    result = fairolh("estimate r.csv again")
    assert (result.status, result.out, "again repeats reports of r.csv" in result.err) == (1, "", True)
    assert "count twice" in fairolh("estimate r.csv again --allow-copies").err


def test_a_file_joined_to_itself_is_refused(fairolh):
    whole = Path("r.csv").read_text()
    table = whole[whole.index("seed,") :]
    for text in (whole + whole, table + table, whole + table.removeprefix("seed,bucket\n")):
        Path("twice").write_text(text)
        assert "too many in a row for chance" in fairolh("estimate twice --epsilon 2 --domain-size 20").err


def test_what_may_be_chance_or_an_attack_is_counted(fairolh):
    for number, name in enumerate("ab"):  # Some libraries take the user's number for the seed.
        Path(name).write_text(plain(OLH(epsilon=2, domain_size=20).privatize([3] * 3000, number), range(3000)))
    Path("c").write_text("seed,bucket\n" + "5,1\n" * 200)
    assert "Counted 6,200" in fairolh("estimate a b c --epsilon 2 --domain-size 20").err


@pytest.mark.slow
@pytest.mark.parametrize(
    ("made", "options"),
    [
        (OLH(epsilon=1, domain_size=20), "--epsilon 2"),
        (OLH(epsilon=3, domain_size=20), "--epsilon 2"),
        (OLH(epsilon=1.9, domain_size=20, g=8), "--epsilon 2.01 --balanced"),
        (OLH(epsilon=1, domain_size=20, g=8), "--epsilon 2"),
        (BalancedOLH(epsilon=2, domain_size=20), "--epsilon 2"),
        (FairOLH(epsilon=2, domain_size=20, rho=1.05), "--epsilon 2"),
    ],
    ids=str,
)
def test_wrong_parameters_draw_a_warning(fairolh, made, options):
    Path("p").write_text(plain(made.privatize(np.arange(20_000) % 3, 1)))
    assert re.search("Warning: .* Check", fairolh(f"estimate p --domain-size 20 {options}").err)
    right = f"--epsilon {made.epsilon} --g {made.g} --protocol {made.name}" + f" --rho {made.rho}" * bool(made.rho)
    assert "Warning" not in fairolh(f"estimate p --domain-size 20 {right}").err


@pytest.mark.parametrize("wrong", ["--epsilon 2", "--epsilon 3.3", "--epsilon 3 --k 6"])
def test_cyclic_reports_of_other_patterns_draw_a_warning(fairolh, wrong):
    Path("p").write_text(plain(CyclicSS(epsilon=3, domain_size=100).privatize(np.arange(2000) % 3, 1)))
    assert "no frequencies explain" in fairolh(f"estimate p --domain-size 100 --protocol cyclic {wrong}").err
    assert "Warning" not in fairolh("estimate p --domain-size 100 --protocol cyclic --epsilon 3").err


@pytest.mark.parametrize(
    "saved", [lambda seed: f"{seed:.5E}", lambda seed: seed // 10**4 * 10**4], ids=["exponent", "zeros"]
)
def test_seeds_that_a_spreadsheet_rounded(fairolh, saved):
    seeds = np.random.default_rng(0).integers(2**63, size=1000).tolist()
    Path("p").write_text(
        plain(OLH(epsilon=2, domain_size=20).privatize([1] * 1012, 1), [*map(saved, seeds), *range(12)])
    )
    result = fairolh("estimate p --epsilon 2 --domain-size 20")
    assert (result.status, "A spreadsheet rounds long seeds" in result.err) == (1, True)


@pytest.mark.parametrize(
    "pack", [bytes, gzip.compress, lambda data: data[data.index(b"seed,") :], lambda data: gzip.compress(data)[:99]]
)
def test_estimates_never_replace_reports(fairolh, pack):
    Path("monday").write_bytes(data := pack(Path("r.csv").read_bytes()))
    assert "seems to hold reports" in fairolh("estimate -o monday r.csv").err
    assert Path("monday").read_bytes() == data


def test_privatize_keeps_the_reports_that_it_replaces(fairolh):
    before = Path("r.csv").read_bytes()
    assert "are now in r.csv.replaced-1" in fairolh(f"{PRIVATIZE} -o r.csv").err
    assert Path("r.csv.replaced-1").read_bytes() == before != Path("r.csv").read_bytes()


def test_outputs_have_the_format_of_their_name_and_keep_their_mode(fairolh):
    expected = fairolh("estimate r.csv").out
    for name in ("e.csv.gz", "e.xlsx"):
        Path(name).touch(0o600)
        assert [fairolh(f"estimate r.csv -o {name}").status for _ in range(2)] == [0, 0]
        assert Path(name).stat().st_mode & 0o777 == 0o600
    assert gzip.decompress(Path("e.csv.gz").read_bytes()).decode() == expected
    pd.testing.assert_frame_equal(pd.read_excel("e.xlsx"), pd.read_csv(io.StringIO(expected)))
    fairolh(f"{PRIVATIZE} --seed 1 -o r.gz")
    assert gzip.decompress(Path("r.gz").read_bytes()) == Path("r.csv").read_bytes()
    assert "holds CSV, not what .xlsx suggests" in fairolh(f"{PRIVATIZE} -o r.xlsx").err


def test_a_label_is_no_formula_in_a_workbook(fairolh):
    Path("labels").write_text("=1+1\nb\n")
    Path("own").write_text("b\n")
    fairolh("privatize own --domain labels --epsilon 1 -o two.csv")
    fairolh("estimate two.csv -o e.xlsx")
    cell = openpyxl.load_workbook("e.xlsx").active["A2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")


def test_reports_in_a_workbook(fairolh):
    book = openpyxl.Workbook()
    for line in Path("r.csv").read_text().splitlines():
        book.active.append([int(cell) if cell.isdecimal() else cell for cell in line.split(",")])
    book.save("r.xlsx")
    assert fairolh("estimate r.xlsx") == fairolh("estimate r.csv")
    assert "seems to hold reports" in fairolh("estimate r.csv -o r.xlsx").err


def signalled_while_writing(number, handling):
    """The exit status. The child sets the handling itself, since it inherits what pytest was told to ignore."""
    code = (
        f"import os, signal, sys, fairolh.cli.main as m; signal.signal({number}, signal.{handling});"
        f"os.fsync = lambda _: os.kill(os.getpid(), {number}); sys.exit(m.main())"
    )
    return subprocess.run([sys.executable, "-c", code, *PRIVATIZE.split(), "-o", "new.csv"]).returncode


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP])
def test_termination_leaves_no_partial_file(number):
    assert signalled_while_writing(number, "SIG_DFL") == -number
    assert sorted(path.name for path in Path().iterdir()) == ["r.csv", "values"]


def test_under_nohup_a_hangup_stops_nothing():
    assert signalled_while_writing(signal.SIGHUP, "SIG_IGN") == 0
    assert sorted(path.name for path in Path().iterdir()) == ["new.csv", "r.csv", "values"]


def test_numbers_as_people_write_them(fairolh, capsys):
    assert "epsilon=0.5, domain_size=1000," in fairolh("privatize values --epsilon 0,5 --domain-size 1e3").err
    assert "domain_size=12000," in fairolh("privatize values --epsilon 1 --domain-size 12,000").err
    for options in (
        "--epsilon 1,500 --domain-size 9",
        "--epsilon 1 --domain-size 1.000",
        "--epsilon 1 --domain-size nan",
    ):
        with pytest.raises(SystemExit):
            main(["privatize", "values", *options.split()])
        assert re.search("write which|not a whole number", capsys.readouterr().err)


def test_a_long_word_keeps_its_start():
    assert wrap("x" * 50, 40, 1) == ["x" * 39 + "…"]
    assert wrap("a " + "x" * 50, 10, 2)[0].startswith("a x")


@pytest.mark.slow
@pytest.mark.parametrize(
    "command", ["privatize few --domain-size 500000 --epsilon 2 --balanced --seed 1", "estimate big.csv"]
)
def test_the_bar_moves_inside_one_batch(fairolh, command):
    Path("few").write_text("5\n" * 640)
    fairolh("privatize few --domain-size 500000 --epsilon 2 -o big.csv")
    terminal, stderr = pty.openpty()
    termios.tcsetwinsize(stderr, (24, 100))
    options = {"stdout": subprocess.DEVNULL, "stderr": stderr, "env": os.environ | {"TQDM_MININTERVAL": "0"}}
    with subprocess.Popen([sys.executable, "-m", "fairolh", *command.split()], **options) as process:
        shown = b""
        while b"Wrote" not in shown and b"Counted" not in shown:
            shown += os.read(terminal, 1 << 16)
        process.kill()
    assert len(set(re.findall(rb"(?:Privatizing|Counting): +([1-9]\d)%[^\r]*<\d\d:\d\d", shown))) >= 8


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "package"),
    [
        (f"{PRIVATIZE} -o new.csv", None),
        ("estimate r.csv", None),
        ("estimate r.csv --plot p.png", "matplotlib"),
        ("estimate r.csv -o e.xlsx", "openpyxl"),
        ("privatize t.parquet --domain-size 5 --epsilon 1", "pyarrow"),
        ("reproduce", "snakemake"),
    ],
)
def test_with_only_numpy_and_xxhash_installed(tmp_path, command, package):
    pd.DataFrame({"a": [1]}).to_parquet("t.parquet")
    (tmp_path / "site").mkdir()
    for name in ("numpy", "xxhash", "fairolh"):
        (tmp_path / "site" / name).symlink_to(Path(__import__(name).__file__).parent)
    result = subprocess.run(
        [sys.executable, "-S", "-m", "fairolh", *command.split()],
        env={"PYTHONPATH": "site"},
        capture_output=True,
        text=True,
    )
    assert (result.returncode, "Traceback" in result.stderr) == (int(bool(package)), False)
    assert (package or "reports") in result.stderr
