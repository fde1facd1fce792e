import csv
import gzip
import io
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import plain
from fairolh import OLH, FairOLH

LABELS = ["NA", "007", "=SUM(A1)", "a, b; 100%", 'say "$x$"', "# label=x", "Zürich", "None"]
PRIVATIZE = "privatize people.csv --column JOB --domain jobs.txt --epsilon 1"
SHARES = np.array([8, 4, 3, 2, 1, 1, 1, 0]) / 20


@pytest.fixture(autouse=True)
def inputs(fairolh):
    Path("jobs.txt").write_text("\n".join(LABELS), encoding="utf-8")
    with Path("people.csv").open("w", encoding="utf-8", newline="") as stream:
        csv.writer(stream).writerows([["id", "job"], *enumerate(np.repeat(LABELS, np.rint(SHARES * 8000).astype(int)))])


def rows(result):
    assert result.status == 0, result.err
    return list(csv.DictReader(io.StringIO(result.out)))


def frequencies(result):
    return np.array([float(row["frequency"]) for row in rows(result)])


@pytest.mark.parametrize(
    "hashing",
    ["", "--rho 1.1", "--balanced", "--protocol cyclic", "--protocol cyclic --k 3 --patterns 9", "--protocol GRR"],
)
def test_round_trip(fairolh, hashing):
    assert "not private" in fairolh(f"{PRIVATIZE} {hashing} --seed 1 -o r.csv").err
    result = fairolh("estimate r.csv --confidence 0.9999 --plot p.png")
    assert [row["value"] for row in rows(result)] == [label.replace("=SUM", "'=SUM") for label in LABELS]
    assert all(
        float(row["ci_low"]) < share < float(row["ci_high"]) for row, share in zip(rows(result), SHARES, strict=True)
    )
    assert "Counted 8,000 reports and rejected 0" in result.err
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")
    assert frequencies(fairolh("estimate r.csv --postprocess simplex")).sum() == pytest.approx(1)


@pytest.mark.slow
def test_randomness_is_fresh_unless_seeded(fairolh):
    assert fairolh(PRIVATIZE).out != fairolh(PRIVATIZE).out
    assert "Warning" not in fairolh(PRIVATIZE).err
    assert fairolh(f"{PRIVATIZE} --seed 3").out == fairolh(f"{PRIVATIZE} --seed 3 --threads 2").out


def test_a_value_outside_the_domain_names_its_line_and_nothing_is_lost(fairolh):
    Path("people.csv").write_text("job\nNA\n\nzürich\n", encoding="utf-8")
    Path("r.csv").write_text("earlier")
    result = fairolh(f"{PRIVATIZE} -o r.csv")
    assert (result.status, result.out) == (1, "")
    assert "line 4: 'zürich' is not in the domain. Did you mean 'Zürich'?" in result.err
    assert Path("r.csv").read_text() == "earlier"


def test_integer_domain_and_dropped_rows(fairolh):
    Path("v.txt").write_text("3\n\n04\n2.0\n")
    assert "3 reports" in (error := fairolh("privatize v.txt --domain-size 5 --epsilon 1").err)
    assert "dropped 1 row (1 empty)" in error
    assert (
        "line 3: '04' is not a whole number from 0 to 3" in fairolh("privatize v.txt --domain-size 4 --epsilon 1").err
    )


def test_version_1_files_open(fairolh):
    reports = [(1, 0), (2**63 - 1, 3), (77, 1), (78, 1)]
    header = "# fairolh-reports 1\n# protocol=olh\n# epsilon=1.0\n# domain_size=2\n# g=4\n# reports=4\n"
    Path("r.csv").write_text(
        header + "# label=a%2C b\n# label=c\nseed,bucket\n" + "".join(f"{s},{b}\n" for s, b in reports)
    )
    support = np.array(
        [sum(plain.olh_hash(seed % 2**32, value, 4) == bucket for seed, bucket in reports) for value in (0, 1)]
    )
    assert frequencies(result := fairolh("estimate r.csv")) == pytest.approx(plain.paper_estimate(support, 4, 1, 4))
    assert [row["value"] for row in rows(result)] == ["a, b", "c"]


RESAVED = {
    "bom and crlf": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "utf16 tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "semicolons, padded": lambda text: text.replace(",", ";").replace("\n", ";\n").encode(),
    "quoted": lambda text: "".join('"' + line.replace(",", '","') + '"\n' for line in text.splitlines()).encode(),
    "title and case": lambda text: ("Monday\n\n" + text.replace("seed,bucket", "Seed, BUCKET")).encode(),
    "no final newline": lambda text: text.rstrip().encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
}


@pytest.mark.slow
@pytest.mark.parametrize("form", RESAVED)
def test_report_files_as_people_save_them(fairolh, form):
    fairolh(f"{PRIVATIZE} --rho 1.1 -o r.csv")
    Path("again").write_bytes(RESAVED[form](Path("r.csv").read_text(encoding="utf-8")))
    result, expected = fairolh("estimate again"), fairolh("estimate r.csv")
    account = "again: 8,000 rows stand for 8,000 reports; skipped 1 more (1 above the header).\n"
    assert result._replace(err=result.err.replace(account, "")) == expected


@pytest.mark.slow
def test_rejections_are_counted_by_reason(fairolh):
    fairolh(f"{PRIVATIZE} --rho 1.1 -o r.csv")
    unfair = next(seed for seed in range(99) if not plain.is_fair(plain.olh_row(seed, 8, 4), 4, 1.1))
    Path("bad.csv").write_bytes(
        Path("r.csv").read_bytes() + f"{unfair},1\n5,4\n9.2E+18,1\n-1,0\n7\n{2**64},1\n".encode()
    )
    result = fairolh("estimate bad.csv")
    assert result.out == fairolh("estimate r.csv").out
    for part in (
        "rejected 6",
        "1 hash fails rho",
        "1 bucket out of range",
        "3 not two whole",
        "1 seed over",
        "line 8019",
    ):
        assert part in result.err
    assert "Counted 8,001" in fairolh("estimate bad.csv --no-verify").err


def test_a_cut_file_is_noticed(fairolh):
    fairolh(f"{PRIVATIZE} -o r.csv")
    data = Path("r.csv").read_bytes()
    Path("r.csv").write_bytes(data[: data.index(b"\n", 5000)])
    assert all(part in fairolh("estimate r.csv").err for part in ("declares 8,000 reports", "1 cut short"))


@pytest.mark.slow
def test_files_add_up_whether_listed_or_joined(fairolh):
    for name in "ab":
        fairolh(f"{PRIVATIZE} -o {name}")
    Path("joined").write_bytes(Path("a").read_bytes() + Path("b").read_bytes())
    assert fairolh("estimate a b") == fairolh("estimate joined")
    average = (frequencies(fairolh("estimate a")) + frequencies(fairolh("estimate b"))) / 2
    assert frequencies(fairolh("estimate a b")) == pytest.approx(average)


@pytest.mark.slow
@pytest.mark.parametrize("change", ["--epsilon 1.1", "--balanced", "--g 5", "--domain reversed.txt"])
def test_different_parameters_are_not_mixed(fairolh, change):
    Path("reversed.txt").write_text("\n".join(LABELS[::-1]), encoding="utf-8")
    fairolh(f"{PRIVATIZE} -o a")
    fairolh(f"{PRIVATIZE} {change} -o b")
    Path("joined").write_bytes(Path("a").read_bytes() + Path("b").read_bytes())
    for line in ("estimate a b", "estimate joined", f"estimate a {change}"):
        result = fairolh(line)
        assert (result.status, result.out) == (1, "")
        assert "cannot be mixed" in result.err or "eave" in result.err


@pytest.mark.slow
def test_a_long_plain_file_with_63_bit_seeds(fairolh):
    protocol, generator = OLH(epsilon=2, domain_size=50), np.random.default_rng(1)
    reports = protocol.privatize(generator.integers(20, size=150_000), 1)
    seeds = (generator.integers(2**31, size=len(reports)) << 32) + reports.seeds
    lines = [f"{bucket},{seed}\n" for seed, bucket in zip(seeds, reports.buckets, strict=True)]
    lines.insert(140_000, "1,oops\n")
    Path("plain.csv").write_text("bucket,seed\n" + "".join(lines))
    result = fairolh("estimate plain.csv --epsilon 2 --domain-size 50")
    assert np.array_equal(frequencies(result), protocol.estimate(reports))
    assert "line 140002" in result.err


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("estimate plain.csv", "Give --epsilon and --domain-size"),
        ("estimate people.csv", "no header with 'seed' and 'bucket'"),
        ("estimate rounded.csv --epsilon 1 --domain-size 4", "A spreadsheet rounds long seeds"),
        (f"{PRIVATIZE} --domain headed.txt", "line seems to be a header"),
        ("estimate future.csv", "version '3'"),
        ("estimate broken.csv", "lacks 'domain_size'"),
        ("estimate nowhere.csv", "nowhere.csv: No such file"),
        ("estimate plain.csv ./plain.csv", "named twice"),
        ("estimate plain.csv --plot p.doc", ".png"),
        (f"{PRIVATIZE} -o people.csv", "Write to another file"),
        (f"{PRIVATIZE} -o no/r.csv", "no folder"),
        (f"{PRIVATIZE} -o /dev/full", "Free some space"),
        (f"{PRIVATIZE} --encoding latin99", "no text encoding"),
        (f"{PRIVATIZE} --rho 1.01 --g 7", "cannot be met"),
        (f"{PRIVATIZE} --protocol cyclic --rho 1.1", "--rho does not apply to cyclic"),
        (f"{PRIVATIZE} --protocol cyclic --balanced", "contradicts"),
        (f"{PRIVATIZE} --protocol cyclic --g 3", "has g = 8"),
        (f"{PRIVATIZE} --protocol folh", "needs --rho"),
        (f"{PRIVATIZE} --k 2", "--k does not apply to olh"),
        (f"{PRIVATIZE} --g 99999999999", "2,147,483,647"),
        ("privatize people.csv --domain-size 99999999 --epsilon 1", "10,000,000"),
    ],
)
def test_mistakes_get_one_message(fairolh, line, message):
    Path("plain.csv").write_text("seed,bucket\n1,2\n")
    Path("rounded.csv").write_text("seed,bucket\n9.22E+18,2\n")
    Path("headed.txt").write_text("\n".join(["Job", *LABELS]), encoding="utf-8")
    Path("future.csv").write_text("# fairolh-reports 3\n")
    Path("broken.csv").write_text("# fairolh-reports 1\n# protocol=olh\nseed,bucket\n")
    result = fairolh(line)
    assert result.status == 1
    assert result.err.splitlines()[-1].startswith("Error: ")
    assert message in result.err


@pytest.mark.slow
def test_standard_streams():
    command = [sys.executable, "-m", "fairolh"]
    privatize = [*command, "privatize", "-", "--domain-size", "3", "--epsilon", "9", "-o", "-"]
    reports = subprocess.run(privatize, input=gzip.compress(b"2\n" * 500), capture_output=True, check=True).stdout
    table = subprocess.run([*command, "estimate", "-"], input=reports, capture_output=True, check=True).stdout
    assert np.loadtxt(io.BytesIO(table), delimiter=",", skiprows=1)[:, 1].round().tolist() == [0, 0, 1]


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak from /proc")
@pytest.mark.slow
def test_ten_million_reports_stream():
    protocol = FairOLH(epsilon=2, domain_size=20, rho=1.1)
    reports = protocol.privatize(np.arange(100_000) % 20, 1)
    block = "".join(map("{},{}\n".format, reports.seeds.tolist(), reports.buckets.tolist())).encode()
    code = "import fairolh.cli.main as m, sys; m.main(); sys.stderr.write(open('/proc/self/status').read())"
    command = [sys.executable, "-c", code, "estimate", "-", "--epsilon", "2", "--domain-size", "20", "--rho", "1.1"]
    error = subprocess.run(command, input=b"seed,bucket\n" + block * 100, capture_output=True).stderr.decode()
    assert "Counted 10,000,000 reports" in error
    assert int(error.partition("VmHWM:")[2].split()[0]) < 500 * 1024
