# Loads the config into a plan, and names what the rules share.
#
# In a rule, `{params.launch} NAME` runs fairolh/study/build/jobs/NAME.py. The ticket holds its settings and its key.

import re
import sys
from pathlib import Path

from fairolh.errors import FairOLHError, describe_os_error
from fairolh.kernel.build import refresh_kernel


def or_exit(action):
    try:
        return action()
    except FairOLHError as error:
        sys.exit(f"Error: {error}")
    except OSError as error:
        sys.exit(f"Error: {describe_os_error(error)}")


def module_name():
    """None unless this is part of another workflow."""
    ours = {RULES.resolve().parents[level] / "Snakefile" for level in (0, 1)}
    return None if Path(workflow.main_snakefile).resolve() in ours else __name__ or "fairolh"


# Before anything imports the kernel.
if SOURCES.is_dir():
    or_exit(refresh_kernel)

try:
    from fairolh.study.build.batches import BATCH_NAME
    from fairolh.study.build.comforts import Comforts
    from fairolh.study.build.wiring import Wiring
    from fairolh.study.config.grid import RUN_NAME
except ModuleNotFoundError as error:
    sys.exit(f"Error: fairolh plans its jobs with {error.name}. Install that beside Snakemake.")

wiring = or_exit(lambda: Wiring(Comforts(workflow), config, module_name(), logger))
plan, steps = wiring.plan, wiring.steps
if not wiring.module:
    config.update(plan.config)

LOGS = f"{plan.folder}/logs"


def audited_inputs(output):
    """The inputs of the job that makes this file, with a marker if the audit finds it stale."""

    def flagged(wildcards):
        for file in or_exit(lambda: wiring.inputs(output.format_map(dict(wildcards.items())))):
            path = local(file.path) if file.is_local else file.path
            yield ancient(path) if file.is_ancient else path

    return flagged


def files_to_read(wildcards, input, output):
    return or_exit(lambda: wiring.files(input, output))


def resources_for(output):
    def demand(wildcards, input):
        return wiring.demand(output.format_map(dict(wildcards.items())), input)

    return {
        "mem_mb": lambda wildcards, input, attempt: demand(wildcards, input).mem_mb(attempt),
        "runtime": lambda wildcards, input, attempt: demand(wildcards, input).runtime(attempt),
        "in_turn": 1,
    }


def run_resources(kind):
    is_alone = kind.timed and plan.config["timing"]["exclusive"]
    return resources_for(steps.rule_outputs[kind.rule]) | ({"slurm_extra": "--exclusive"} if is_alone else {})


def timing_threads(wildcards):
    """All of this machine's cores, so that nothing runs beside a timing job."""
    return workflow.cores if wiring.comforts.runs_locally else 1


def files_of(experiment):
    """Its figure or typeset table, and the table behind that."""
    return [*steps.exhibits[experiment].outputs, *steps.exhibits[experiment].inputs]


def exhibit(path, experiment):
    category = "The paper" if experiment.in_paper else "Beyond the paper"
    return report(path, caption="../report/exhibit.rst", category=category)


def caption_of(experiment):
    """A function, because Snakemake would take braces in a plain string for wildcards."""
    return lambda wildcards, output: f"{experiment.title}. {experiment.description}"
