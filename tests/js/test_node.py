"""The JavaScript client in Node: its own tests, and its package."""

import json
import re
import subprocess

import pytest

import fairolh
from checkout import ROOT
from guides import blocks

CLIENT = ROOT / "clients/js"
CONSUMER = """
import { Client, FairOLHError, createProtocol, type Report } from "fairolh";

export function ask(file: string): Report {
  // @ts-expect-error: The largest ε cannot be left out.
  new Client(file, {});
  // @ts-expect-error: F-OLH needs rho.
  createProtocol({ name: "folh", g: 8 }, 100, 2);
  const client = new Client(file, { maxEpsilon: 2 });
  // @ts-expect-error: A question of text has no labels.
  client.question.labels;
  if (client.question.kind === "text") return client.report(`${client.question.protocol.cells}`);
  return client.report(client.question.labels[0], { seed: 0 });
}
export const error: Error = new FairOLHError("");
"""

pytestmark = pytest.mark.slow


def run(*command, cwd=ROOT):
    result = subprocess.run(command, cwd=cwd, capture_output=True, text=True, timeout=300)
    assert result.returncode == 0, result.stdout[-6000:] + result.stderr[-3000:]
    return result.stdout


@pytest.mark.parametrize("path", sorted(ROOT.glob("tests/js/*.test.js")), ids=lambda path: path.name)
def test_units(node, path, request):
    if 'from "typescript"' in path.read_text(encoding="utf-8"):
        request.getfixturevalue("tsc")
    assert re.search(r"^# pass [1-9]", run(*node, "--test-reporter=tap", path), re.MULTILINE)


@pytest.fixture(scope="module")
def app(npm, tmp_path_factory):
    """A project outside the checkout, with the packed client installed."""
    folder = tmp_path_factory.mktemp("app")
    (folder / "package.json").write_text('{"type": "module"}')
    cache = "--cache", folder / "cache"
    archive = run(*npm, *cache, "pack", CLIENT, cwd=folder).split()[-1]
    run(*npm, *cache, "install", f"./{archive}", cwd=folder)
    return folder


def test_the_package_holds_the_client_and_no_more(app):
    (package,) = app.glob("node_modules/[!.]*")
    files = {"LICENSE", "README.md", "fairolh.d.ts", "fairolh.js", "package.json"}
    assert {path.name for path in package.iterdir()} == files
    assert (package / "LICENSE").read_bytes() == (ROOT / "LICENSE").read_bytes()
    assert json.loads((package / "package.json").read_bytes())["version"] == fairolh.__version__


def test_the_manuals_example_runs_on_the_installed_package(app, node):
    (app / "collection.json").write_text(blocks("clients/js/README.md", "json")[0])
    (app / "example.js").write_text(blocks("clients/js/README.md", "js")[0])
    report = json.loads(run(*node, "example.js", cwd=app))
    estimates = fairolh.Survey.load(app / "collection.json").estimate([report])
    assert estimates["frequency"].argmax() == report["bucket"]


def test_typescript_compiles_against_the_package(app, tsc):
    (app / "consumer.ts").write_text(CONSUMER, encoding="utf-8")
    run(*tsc, "--strict", "--module", "nodenext", "--lib", "es2022", "consumer.ts", cwd=app)
    assert (app / "consumer.js").exists()
