# Loads the config into a plan, and names what the rules share.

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


# Before anything imports the kernel.
if SOURCES.is_dir():
    or_exit(refresh_kernel)

try:
    from fairolh.study.experiments.shared.experiment import FigureExperiment, TableExperiment
    from fairolh.study.build.batches import BATCH_NAME
    from fairolh.study.config.grid import RUN_NAME
    from fairolh.study.build.internals import Internals
    from fairolh.study.build.wiring import Wiring
except ModuleNotFoundError as error:
    sys.exit(f"Error: fairolh plans its jobs with {error.name}. Install that beside Snakemake.")

wiring = or_exit(lambda: Wiring(Internals(workflow), config, logger, or_exit))
plan, steps = wiring.plan, wiring.steps
if not wiring.is_module:
    config.update(plan.config)

RESULTS = plan.folder
TABLES = f"{RESULTS}/tables"
LOGS = f"{RESULTS}/logs"
EXPERIMENTS = list(plan.experiments.values())
FIGURES = [experiment for experiment in EXPERIMENTS if isinstance(experiment, FigureExperiment)]
TYPESET_TABLES = [experiment for experiment in EXPERIMENTS if isinstance(experiment, TableExperiment)]
RESOURCES = {
    "mem_mb": lambda wildcards, input, attempt: wiring.demand(wildcards, input).mem_mb(attempt),
    "runtime": lambda wildcards, input, attempt: wiring.demand(wildcards, input).runtime(attempt),
    "in_turn": 1,
}


def run_resources(kind):
    return RESOURCES | ({"slurm_extra": "--exclusive"} if kind.timed and plan.config["timing"]["exclusive"] else {})


def timing_threads(wildcards):
    """All of this machine's cores, so that nothing runs beside a timing job."""
    return workflow.cores if wiring.internals.runs_locally() else 1


def files_of(experiment):
    return [*steps.shown(experiment), steps.table(experiment.table)]


def exhibit(path, experiment):
    category = "The paper" if experiment.in_paper else "Beyond the paper"
    return report(path, caption="../report/exhibit.rst", category=category)


def caption_of(experiment):
    """A function, because Snakemake would take braces in a plain string for wildcards."""
    return lambda wildcards, output: f"{experiment.title}. {experiment.description}"


module shared:
    snakefile:
        "job.smk"
    config:
        {"resources": RESOURCES, "wiring": wiring}


# With a module named by a variable, `use rule` takes the new rule's name from a variable too.
SHARED = "shared"
