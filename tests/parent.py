"""A workflow that uses fairolh as a module: it makes the data, overrides a rule, and asks behind a checkpoint."""

import json
import shutil
import sys

from checkout import TINY, Checkout

RAW_FILE, MADE_FILE = "raw.csv", "made/people.csv"
SNAKEFILE = f"""
module fairolh:
    snakefile: "workflow/Snakefile"
    config: config
    prefix: "paper"

use rule * from fairolh as fairolh_*

use rule prepare_dataset from fairolh as fairolh_prepare_dataset with:
    priority: 5

rule make_data:
    input: "{RAW_FILE}"
    output: "{MADE_FILE}"
    shell: "cp {{input}} {{output}}"

checkpoint decide:
    output: touch("decided")

def chosen(wildcards):
    checkpoints.decide.get()
    return f"paper/results/tiny/{{wildcards.result}}"

rule deliver:
    input: chosen
    output: "delivered/{{result}}"
    shell: "cp {{input}} {{output}}"

rule unrelated:
    shell: "true"
"""


class AsModule(Checkout):
    def __init__(self, folder):
        self.folder, self.results = folder, folder / "paper/results/tiny"

    @classmethod
    def around(cls, checkout):
        """The checkout's results move under the module's prefix."""
        parent = cls(checkout.folder)
        parent.results.parent.mkdir(parents=True)
        shutil.move(checkout.results, parent.results)
        shutil.rmtree(parent.folder / "results")
        (parent.folder / "parent.smk").write_text(SNAKEFILE)
        (parent.folder / RAW_FILE).write_text("job,shift\n" + "".join(f"job {n % 23},{n % 2}\n" for n in range(300)))
        own = {"007": {"path": MADE_FILE, "columns": ["job", "shift"]}}
        (parent.folder / "own.json").write_text(json.dumps({"datasets": own}))
        return parent

    def target(self, result):
        """Each time the checkpoint must run first, so that our jobs are found only behind it."""
        (self.folder / "decided").unlink(missing_ok=True)
        shutil.rmtree(self.folder / "delivered", ignore_errors=True)
        return f"delivered/{result}"

    def command(self, *arguments):
        flags = ["-s", "parent.smk", "--workflow-profile", "none", "--cores", "2", "--scheduler", "greedy"]
        flags += ["--nolock", "--rerun-incomplete"]  # A killed parent leaves Snakemake's own lock behind.
        files = [str(TINY), "own.json", "overlay.json"]
        return [sys.executable, "-m", "snakemake", *map(str, arguments), *flags, "--configfile", *files]
