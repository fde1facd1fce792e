"""Whatever happened before, a build ends in the bytes of a build from nothing."""

import json
import os
import random
import shutil
import signal
import subprocess
import time

import pytest

from checkout import DATA_FILE, Checkout, planned_runs
from fairolh.study.build.digest import code_digest

SOURCE = "workflow/src/fairolh"
TABLE, FIGURE = "results/tiny/tables/fig1_bia.csv", "results/tiny/figures/fig1_bia.png"
RUN = "results/tiny/runs/bell/eps1.0_g4_olh_seed0.run"


def replace_in(checkout, path, old, new):
    file = checkout.folder / path
    assert old in file.read_text(encoding="utf-8")
    file.write_text(file.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")


def shuffle_dates(folder, dice):
    for path in folder.rglob("*"):
        os.utime(path, (0, time.time() + dice.uniform(-1e6, -10)))


class History:
    """Things that people do to a checkout, each at random."""

    def __init__(self, checkout, dice):
        self.checkout, self.dice, self.overlay = checkout, dice, {}
        self.backup = shutil.copytree(checkout.results, checkout.folder.parent / "backup")

    def edit_config(self):
        key, choices = self.dice.choice([("master_seed", [0, 7]), ("seeds", [1, [1]]), ("subpopulation_share", [0.2])])
        self.overlay[key] = self.dice.choice(choices)
        self.checkout.configure(self.overlay)

    def edit_data(self):
        rows = "".join(f"job {self.dice.randrange(30)},{self.dice.choice('ab')}\n" for _ in range(300))
        (self.checkout.folder / DATA_FILE).write_text("job,shift\n" + rows)
        os.utime(self.checkout.folder / DATA_FILE, (0, 1e9))

    def edit_code(self):
        path = self.dice.choice(["metrics.py", "tables/summary.py"])
        replace_in(
            self.checkout,
            f"{SOURCE}/{path}",
            *(
                ("float(np.mean(", "0.5 * float(np.mean(")
                if "/" not in path
                else ("= t_quantile(", "= 2 * t_quantile(")
            ),
        )

    def edit_a_reader_and_the_experiment(self):
        self.checkout.edit(f"{SOURCE}/reading/text.py")
        replace_in(self.checkout, f"{SOURCE}/study/experiments/fig1_bia.py", '"ASR', '"ASR!')

    def forget(self):
        shutil.rmtree(self.checkout.folder / ".snakemake", ignore_errors=True)
        shuffle_dates(self.checkout.results, self.dice)

    def copy_old_results_over(self):
        part = self.dice.choice(["", "runs", "tables", "datasets", ".stamps"])
        shutil.copytree(self.backup / part, self.checkout.results / part, dirs_exist_ok=True, copy_function=shutil.copy)

    def lose_files(self):
        shutil.rmtree(self.checkout.results / self.dice.choice(["runs", "datasets", "tables"]), ignore_errors=True)

    def touch(self):
        subprocess.run(self.checkout.command(FIGURE, "--touch"), cwd=self.checkout.folder, capture_output=True)

    def build(self):
        self.checkout.run(self.dice.choice([TABLE, RUN]), *self.dice.choice([[], ["--rerun-triggers", "mtime"]]))

    def kill_a_build(self):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "start_new_session": True, "text": True}
        with subprocess.Popen(self.checkout.command(FIGURE), cwd=self.checkout.folder, **options) as snakemake:
            finished = (line for line in snakemake.stdout if "steps" in line)
            if all(next(finished, None) for _ in range(self.dice.randint(1, 4))):
                os.killpg(snakemake.pid, signal.SIGKILL)


@pytest.mark.parametrize("seed", range(int(os.environ.get("FAIROLH_HISTORIES", 3))))
def test_any_history_ends_in_the_bytes_of_a_build_from_nothing(copy, tmp_path, seed):
    dice = random.Random(seed)
    history = History(copy, dice)
    edits = [history.edit_config, history.edit_data, history.edit_code, history.edit_a_reader_and_the_experiment]
    mishaps = [history.forget, history.copy_old_results_over, history.lose_files]
    builds = [history.touch, history.build, history.kill_a_build, history.kill_a_build]
    for _ in range(2):
        for events in (edits, builds, mishaps):
            dice.choice(events)()
    copy.run(FIGURE, "--rerun-triggers", "mtime")

    anew = Checkout(
        shutil.copytree(copy.folder, tmp_path / "anew", ignore=shutil.ignore_patterns("results", ".snakemake"))
    )
    anew.run(FIGURE)
    assert anew.tables().items() <= copy.tables().items()
    assert (anew.folder / FIGURE).read_bytes() == (copy.folder / FIGURE).read_bytes()


def test_results_copied_into_a_fresh_clone_are_kept_until_something_changes(built, fresh):
    fresh.add_own_dataset()
    shutil.copytree(built.results, fresh.results)
    shuffle_dates(fresh.results, random.Random(0))
    assert "Nothing to be done" in fresh.run()
    fresh.configure({"master_seed": 7})
    fresh.run("--touch")
    jobs = fresh.planned("--rerun-triggers", "mtime")
    assert (planned_runs(jobs), "write_report" in jobs) == (set(fresh.runs()), True)


def test_current_results_are_kept_though_snakemake_remembers_others(built, copy):
    copy.configure({"seeds": 1})
    copy.run(TABLE)
    copy.configure({})
    shutil.copytree(built.results, copy.results, dirs_exist_ok=True, copy_function=shutil.copy)
    assert copy.planned() == {}


def test_no_table_is_made_from_runs_that_disagree(copy):
    for overlay in ({"master_seed": 7}, {"datasets": {"bell": {"sigma": 5}}}):
        copy.configure(overlay)
        output = copy.run(TABLE, "--allowed-rules", "tabulate_fig1_bia", succeeds=False)
        assert "were made from other settings, data or code" in output
        assert not (copy.folder / TABLE).exists()


def test_a_timing_that_is_made_again_reaches_the_report(copy):
    assert {"plot_fig6_time", "judge_claims", "write_report"} < set(copy.planned("--forcerun", "time_run"))
    run = next(copy.results.glob("timings/bell/*.run"))
    run.unlink()
    assert copy.planned() == {}
    copy.run(run.relative_to(copy.folder))
    assert set(copy.planned()) == {
        "tabulate_fig6_time",
        "plot_fig6_time",
        "join_timing",
        "judge_claims",
        "write_report",
    }


def test_comments_docstrings_and_formatting_rerun_nothing(copy):
    for path in (copy.folder / SOURCE).rglob("*.py"):
        text = path.read_text(encoding="utf-8").replace('"""', '"""Reworded. ', 1)
        path.write_text(f"# A remark.\n\n{text.replace(' = [', '  =  [ ')}\n", encoding="utf-8")
    replace_in(copy, f"{SOURCE}/kernel/c/kernel.h", "typedef struct {", "/* A remark. */ typedef\nstruct{")
    for path in ("resources/claims.yaml", "resources/paper.mplstyle", "workflow/rules/job.smk"):
        copy.append(path, "\n# A remark.\n")
    assert copy.planned(FAIROLH_BACKEND="numpy") == {}


@pytest.mark.parametrize(
    ("before", "after"),
    [("x = 1", "x = 1.0"), ("x = 1", "x = True"), ("x = 'a b'", "x = 'a  b'"), ("if a:\n b\n c", "if a:\n b\nc")],
)
def test_what_only_looks_like_formatting_is_an_edit(tmp_path, before, after):
    for name, code in (("a.py", before), ("b.py", after)):
        (tmp_path / name).write_text(code)
    assert code_digest((str(tmp_path / "a.py"),)) != code_digest((str(tmp_path / "b.py"),))


def test_a_readers_edit_reruns_only_the_runs_of_datasets_that_it_changes(copy):
    copy.edit(f"{SOURCE}/reading/text.py")
    jobs = copy.planned()
    assert (len(jobs["prepare_dataset"]), planned_runs(jobs)) == (3, set())
    assert {"plot_fig1_bia", "write_report"} < set(jobs)
    copy.run("datasets")
    assert not planned_runs(copy.planned())
    replace_in(
        copy,
        f"{SOURCE}/study/datasets/categorical.py",
        "np.searchsorted(domain, kept)",
        "np.searchsorted(domain, kept)[1:]",
    )
    assert planned_runs(copy.planned()) == {run for run in copy.runs() if "/007/" in run}


def test_code_edited_while_the_workflow_runs_is_not_taken_for_the_planned_code(copy):
    (copy.folder / RUN).unlink()
    (copy.folder / "hook").mkdir()
    edit = f"import sys\nif 'run' in sys.orig_argv: open({json.dumps(SOURCE + '/metrics.py')}, 'a').write('X = 1')"
    (copy.folder / "hook/sitecustomize.py").write_text(edit)
    assert "The code changed while" in copy.run(RUN, succeeds=False, PYTHONPATH=str(copy.folder / "hook"))


def test_without_snakemakes_internals_it_builds_the_same_or_stops(copy, built):
    replace_in(copy, "workflow/rules/common.smk", "Internals(workflow)", "Internals(object())")
    (copy.folder / RUN).unlink()
    (copy.folder / TABLE).unlink()
    copy.run(TABLE, "--cores", 1)
    assert copy.tables() == built.tables()
    copy.configure({"master_seed": 7})
    assert RUN in copy.planned(TABLE)["simulate_run"]
    shutil.rmtree(copy.folder / ".snakemake")
    (copy.folder / TABLE).unlink()
    assert "other settings, data or code" in copy.run(TABLE, "--cores", 1, succeeds=False)
