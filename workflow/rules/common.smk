# Loads the config into a plan, and holds the few helpers that the rules share.

import os
import re
import sys
import warnings
from pathlib import Path

# A checkout runs its own sources, whichever fairolh is installed.
SOURCES = Path(workflow.current_basedir).resolve().parent / "src"
if SOURCES.is_dir():
    sys.path.insert(0, str(SOURCES))
    os.environ.update(PYTHONPATH=os.pathsep.join(filter(None, [str(SOURCES), os.environ.get("PYTHONPATH")])))

from fairolh.errors import FairOLHError, describe_os_error
from fairolh.hashing.backend import backend_name
from fairolh.hashing.build import refresh_kernel
from fairolh.pipeline.config import load_config
from fairolh.experiments.shared.experiment import FigureExperiment, TableExperiment
from fairolh.pipeline.demand import RunDemands, file_demand
from fairolh.pipeline.grid import RUN_NAME
from fairolh.pipeline.plan import Plan
from fairolh.pipeline.steps import Steps
from fairolh.records import as_json


def or_exit(action):
    try:
        return action()
    except FairOLHError as error:
        sys.exit(f"Error: {error}")
    except OSError as error:
        sys.exit(f"Error: {describe_os_error(error)}")


def load_plan():
    if SOURCES.is_dir() and workflow.is_main_process:
        refresh_kernel()
    with warnings.catch_warnings(record=True) as notices:
        if backend_name() == "numpy":
            os.environ.update(FAIROLH_BACKEND="numpy")  # One notice, not one per job.
    for notice in notices:
        logger.warning(f"Note: {notice.message}")
    # Read again, not taken from `config`: Snakemake's reader turns 007 into 7 and lets a key be set twice.
    loaded = Plan(load_config(workflow.config_settings.configfiles, workflow.config_settings.config))
    if workflow.is_main_process:
        loaded.check()
    return loaded


def mirrors():
    """A relative mirror is looked for in the work folder, and in the folder that Snakemake was started from."""
    named = [Path(folder).expanduser() for folder in (config.get("mirror"), os.environ.get("FAIROLH_MIRROR")) if folder]
    return list(
        dict.fromkeys(os.path.abspath(Path(base, folder)) for folder in named for base in ("", workflow.workdir_init))
    )


plan = or_exit(load_plan)
config.update(plan.config)
steps = Steps(plan, mirrors())
run_demands = RunDemands(plan)
RESULTS = plan.folder
TABLES = f"{RESULTS}/tables"
LOGS = f"{RESULTS}/logs"
EXPERIMENTS = list(plan.experiments.values())
FIGURES = [experiment for experiment in EXPERIMENTS if isinstance(experiment, FigureExperiment)]
TYPESET_TABLES = [experiment for experiment in EXPERIMENTS if isinstance(experiment, TableExperiment)]

with_conda = any(method.name == "CONDA" for method in workflow.deployment_settings.deployment_method)
os.environ.update(FAIROLH_PYTHON="python" if with_conda else sys.executable)

if workflow.remote_exec:
    # The cluster profile's limit is not handed to the Snakemake inside a job, which would then ask for more cores.
    workflow.register_resource("in_turn", 1)


def cluster_group(name):
    """Short jobs are packed only under a profile that limits `in_turn`, so that their run times add up."""
    return name if "in_turn" in workflow.global_resources.keys() else None


def arguments(wildcards, output):
    step = steps[output[0]] if output else steps.verification()
    return [step.spec.kind.load().name if step.job == "run" else step.job, step.job, as_json(step.spec)]


def key(wildcards, **job):
    """`output` is not named, since Snakemake would then leave this param out of its comparisons."""
    return steps.key(job["output"][0]) if job.get("output") else ""


def demand(wildcards, input):
    if "run" in wildcards.keys():
        return run_demands.of(steps[f"{RESULTS}/{wildcards.folder}/{wildcards.dataset}/{wildcards.run}.run"].spec)
    if "dataset" in wildcards.keys():
        return file_demand(plan.dataset_sources(wildcards.dataset), plan.datasets[wildcards.dataset].get("users", 0))
    return file_demand(input)


RESOURCES = {
    "mem_mb": lambda wildcards, input, attempt: demand(wildcards, input).mem_mb(attempt),
    "runtime": lambda wildcards, input, attempt: demand(wildcards, input).runtime(attempt),
    "in_turn": 1,
}


def run_resources(kind):
    return RESOURCES | ({"slurm_extra": "--exclusive"} if kind.timed and config["timing"]["exclusive"] else {})


def files_of(experiment):
    return [*steps.shown(experiment), steps.table(experiment.table)]


def exhibit(path, experiment):
    category = "The paper" if experiment.in_paper else "Beyond the paper"
    return report(path, caption="../report/exhibit.rst", category=category)


def caption_of(experiment):
    """A function, because Snakemake would take braces in a plain string for wildcards."""
    return lambda wildcards, output: f"{experiment.title}. {experiment.description}"


def timing_threads(wildcards):
    """All of this machine's cores, so that nothing runs beside a timing job."""
    return workflow.cores if workflow.local_exec and not workflow.remote_exec else 1


module shared:
    snakefile:
        "job.smk"
    config:
        {"resources": RESOURCES, "key": key, "arguments": arguments}


# With a module named by a variable, `use rule` takes the new rule's name from a variable too.
SHARED = "shared"
