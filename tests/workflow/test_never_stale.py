"""Stamps decide what is stale, whatever Snakemake remembers and whatever the dates say."""

import json
import os
import random
import shutil
import time

import pytest

from checkout import DATA_FILE, SOURCE, planned_runs, shuffle_dates
from fairolh.kernel.backend import backend_name
from fairolh.study.build.digest import code_digest, dependencies
from fairolh.study.project import PACKAGE

TABLE, FIGURE = "results/tiny/tables/fig1_bia.csv", "results/tiny/figures/fig1_bia.png"
RUN = "results/tiny/runs/bell/eps1.0_g4_olh_seed0.run"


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
    copy.replace(f"{SOURCE}/kernel/c/kernel.h", "typedef struct {", "/* A remark. */ typedef\nstruct{")
    for path in ("resources/claims.yaml", "resources/paper.mplstyle", "workflow/rules/runs.smk"):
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
    assert (len(jobs["prepare_dataset"]), planned_runs(jobs)) == (4, set())
    assert {"plot_fig1_bia", "write_report"} < set(jobs)
    copy.run("datasets")
    assert not planned_runs(copy.planned())
    copy.replace(
        f"{SOURCE}/study/datasets/categorical.py",
        "np.searchsorted(domain, crossed[kept])",
        "np.searchsorted(domain, crossed[kept])[1:]",
    )
    assert planned_runs(copy.planned()) == {run for run in copy.runs() if "/007/" in run}


def edit_during(checkout, job, path, text):
    """The environment under which a job of this kind starts by adding to the file."""
    (checkout.folder / "hook").mkdir()
    edit = f"import sys\nif {job!r} in sys.orig_argv: open({json.dumps(path)}, 'a').write({text!r})"
    (checkout.folder / "hook/sitecustomize.py").write_text(edit)
    return {"PYTHONPATH": str(checkout.folder / "hook")}


@pytest.mark.parametrize(
    ("target", "job", "path", "text"),
    [
        (RUN, "run", f"{SOURCE}/metrics.py", "X = 1"),
        (RUN, "run", f"{SOURCE}/kernel/c/kernel.h", "#define EDITED 1\n"),
        (FIGURE, "plot", "resources/paper.mplstyle", "lines.linewidth: 3\n"),
    ],
    ids=["python", "kernel", "style"],
)
def test_code_edited_while_the_workflow_runs_is_not_taken_for_the_planned_code(copy, target, job, path, text):
    (copy.folder / target).unlink()
    assert "The code changed while" in copy.run(target, succeeds=False, **edit_during(copy, job, path, text))


@pytest.mark.skipif(backend_name() == "numpy", reason="needs the compiled kernel")
def test_a_timing_that_falls_back_on_numpy_is_refused(copy):
    """A remark changes no key, but the compiled kernel no longer matches its sources."""
    timing = next(copy.results.glob("timings/bell/*.run"))
    timing.unlink()
    hook = edit_during(copy, "run", f"{SOURCE}/kernel/c/kernel.h", "/* A remark. */\n")
    assert "fell back on NumPy" in copy.run(timing.relative_to(copy.folder), succeeds=False, **hook)


def test_a_colour_is_no_comment(copy):
    copy.append("resources/paper.mplstyle", 'axes.prop_cycle: cycler(color=["#0072B2", "#E69F00"])\n')
    copy.run(FIGURE)
    copy.replace("resources/paper.mplstyle", "0072B2", "0072B3")
    assert set(copy.planned(FIGURE)) == {"plot_fig1_bia"}


@pytest.mark.parametrize(
    ("code", "is_reached"),
    [
        ("from fairolh.protocols.choice import make_protocol", True),
        ("from fairolh import LOLOHA", True),
        ("from fairolh import Protocol\nfrom fairolh.study import RunKind", False),
    ],
)
def test_own_code_rests_on_the_protocols_that_it_can_reach_by_name(tmp_path, code, is_reached):
    (tmp_path / "own.py").write_text(code)
    assert (PACKAGE / "protocols/balanced.py" in dependencies((str(tmp_path / "own.py"),))) == is_reached


def test_the_reason_is_given_once_and_on_snakemakes_own_line(copy):
    copy.edit(f"{SOURCE}/attacks/mga.py")
    output = copy.run(TABLE, "-n")
    assert output.count("Note: Stale results: 9 because the code changed.") == 1
    assert "reason: Updated input files: .snakemake/fairolh/tiny/stale-because/the-code-changed" in output
    shutil.rmtree(copy.results / ".stamps")
    output = copy.run(RUN)
    assert output.count("2 because it has no stamp. If you copied them, copy the hidden folder results/tiny/.st") == 1


def test_dates_from_a_clock_that_is_ahead_neither_rerun_nor_hide_anything(copy):
    for path in (*copy.results.rglob("*"), copy.folder / DATA_FILE):
        os.utime(path, (0, time.time() + 86400))
    copy.configure({"experiments": {"fig1_bia": {"epsilons": [2]}}})
    assert set(copy.planned("fig1", "fig2")) == {"tabulate_fig1_bia", "plot_fig1_bia"}
    copy.run("fig1")


def test_a_table_takes_more_runs_than_a_command_line_holds(copy):
    (copy.folder / TABLE).unlink()
    copy.configure({"seeds": 3})
    (command,) = [line for line in copy.run(TABLE, "-n", "-p").splitlines() if " tabulate " in line]
    built_in, _, program = command.rpartition(" | ")
    assert ("printf" in built_in, "_seed2.run" in built_in, "seed2.run" in program) == (True, True, False)


def test_without_snakemakes_internals_it_builds_the_same(copy, built):
    copy.replace("workflow/rules/common.smk", "Comforts(workflow)", "Comforts(object())")
    assert copy.planned(TABLE) == {}
    shutil.rmtree(copy.folder / ".snakemake")
    copy.configure({"master_seed": 7})
    copy.run(TABLE, "--cores", 2)
    assert copy.tables() != built.tables()
    copy.configure({})
    copy.run(TABLE, "--cores", 2)
    assert copy.tables() == built.tables()
