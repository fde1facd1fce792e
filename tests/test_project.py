"""The project's files agree with one another, and its layers keep their order."""

import ast
import graphlib
import subprocess
import sys
import tomllib
from functools import cache
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement

import fairolh
from checkout import ROOT
from fairolh.protocols.choice import built_in_protocols
from fairolh.study.build.digest import dependencies
from fairolh.study.experiments.shared.catalogue import built_in_experiments
from fairolh.study.project import PACKAGE

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
CONDA_NAMES = {"matplotlib-base": "matplotlib", "python-xxhash": "xxhash", "snakemake-minimal": "snakemake"}
MAY_IMPORT = {
    "hashing": set(),
    "protocols": {"hashing"},
    "attacks": {"hashing", "protocols"},
    "longitudinal": {"protocols"},
    "runs": {"hashing", "protocols", "attacks", "longitudinal", "datasets", "files"},
    "datasets": {"files"},
    "figures": {"files", "tables", "pipeline", "protocols"},
}


def pins():
    lines = map(Requirement, (ROOT / "requirements.txt").read_text().splitlines())
    python = {"python_full_version": "3.11.7", "python_version": "3.11"}
    return {pin.name: str(pin.specifier)[2:] for pin in lines if not pin.marker or pin.marker.evaluate(python)}


def conda_pins(path):
    entries = yaml.safe_load((ROOT / path).read_text())["dependencies"]
    pairs = [entry.split("=") for entry in entries if "=" in entry and not entry.startswith("python=")]
    return {CONDA_NAMES.get(name, name): version for name, version in pairs}


def test_pins_satisfy_pyproject_and_conda_has_the_same():
    needed = list(map(Requirement, PROJECT["dependencies"]))
    for requirement in [*needed, *map(Requirement, PROJECT["optional-dependencies"]["dev"])]:
        assert pins()[requirement.name] in requirement.specifier
    expected = {requirement.name: pins()[requirement.name] for requirement in needed}
    assert conda_pins("environment.yml") == expected
    assert conda_pins("workflow/envs/fairolh.yaml") == {k: v for k, v in expected.items() if "snakemake" not in k}


def test_versions_and_profiles_agree():
    assert PROJECT["version"] == fairolh.__version__
    # Snakemake looks for the default profile beside whichever Snakefile it was given.
    assert (ROOT / "workflow/profiles/default").samefile(ROOT / "profiles/default")


@pytest.mark.parametrize(
    "code", ["from fairolh import *", "import fairolh.study.build.jobs.run, fairolh.study.build.steps"]
)
def test_light_imports(code):
    loaded = subprocess.check_output(
        [sys.executable, "-c", f"{code}; import sys; print(*sys.modules)"], text=True
    ).split()
    assert "numpy" in loaded
    assert not {"pandas", "matplotlib", "scipy", "snakemake"} & set(loaded)


def test_layers_import_downwards_and_in_the_form_that_digests_see():
    for path in PACKAGE.rglob("*.py"):
        layer = path.parent.name
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                assert not any(alias.name.startswith(("fairolh", "snakemake")) for alias in node.names), path
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, path
                assert not node.module.startswith("snakemake"), path
                root, *parts = node.module.split(".")
                if root == "fairolh" and len(parts) > 1 and layer in MAY_IMPORT:
                    assert parts[0] in {layer, *MAY_IMPORT[layer]}, path


@pytest.mark.parametrize("job", ["run", "prepare", "tabulate", "plot", "report"])
def test_digests_cover_what_a_job_loads(job):
    files = "(module.__file__ for name, module in sys.modules.items() if 'fairolh.' in name)"
    code = f"import fairolh.study.build.jobs.{job}, sys; print(*{files}, sep='\\n')"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).splitlines()
    covered = set(map(str, dependencies((f"fairolh.study.build.jobs.{job}",))))
    # A job that looks a protocol up by name loads them all. Each counts only for its own runs.
    if str(PACKAGE / "protocols/choice.py") in covered:
        loaded = [path for path in loaded if Path(path).parent.name not in ("protocols", "hashing")]
    assert {path for path in loaded if not path.endswith(("__init__.py", ".so"))} <= covered


@cache
def sources():
    patterns = ["src/**/*.py", "src/**/*.html", "rules/*", "schemas/*", "report/*", "../resources/claims.yaml"]
    return {path: path.read_text(encoding="utf-8") for part in patterns for path in ROOT.glob(f"workflow/{part}")}


@pytest.mark.parametrize("name", built_in_experiments())
def test_an_experiments_name_stands_in_at_most_two_source_files(name):
    assert 1 <= len([path for path, text in sources().items() if name in text or name in path.name]) <= 2


@pytest.mark.parametrize("name", built_in_protocols())
def test_a_protocols_name_stands_in_its_own_module_alone(name):
    (home,) = [path for path, text in sources().items() if f'"{name}"' in text]
    assert str(home) == sys.modules[built_in_protocols()[name].__module__].__file__


def test_no_modules_import_each_other():
    """Not even for types, or inside a function."""
    modules = {".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): path for path in PACKAGE.rglob("*.py")}
    imports = {
        name: {node.module for node in ast.walk(ast.parse(path.read_bytes())) if isinstance(node, ast.ImportFrom)}
        for name, path in modules.items()
    }
    assert len(list(graphlib.TopologicalSorter(imports).static_order())) > len(modules)
