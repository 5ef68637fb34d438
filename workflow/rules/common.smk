# The resolved configuration, and what every rule shares.

import json
import os
import shlex
import sys
from pathlib import Path

from snakemake.exceptions import WorkflowError

from gente._base.html import TEMPLATE as PAGE_TEMPLATE
from gente_study import closing, preload
from gente_study.errors import StudyError
from gente_study.exhibits import listing, page
from gente_study.reference import check_plan
from gente_study.root import ROOT
from gente_study.runner import cells, environment, lock, plan
from gente_study.runner.config import resolve, without_places
from gente_study.runner.fingerprint import digest, fingerprint
from gente_study.runner.overrides import typed_overrides
from gente_study.stars import tasks
from gente_study.studies import added
from gente_study.workflow import PAPER_EXHIBITS, Files, code_of

IN_CONDA = "conda" in map(str, workflow.deployment_settings.deployment_method)

try:
    CONFIG = resolve(
        typed_overrides(config, workflow.config_settings.config_args), IN_CONDA
    )
except StudyError as error:
    print(f"Error: {error}", file=sys.stderr)
    sys.exit(2)

FILES = Files(CONFIG, lambda: workflow.dag_settings.targets)
result = FILES.result
EXHIBITS = added.every_exhibit(CONFIG)
PARTS = {
    name: listing.in_sections(*sections) for name, sections in listing.PARTS.items()
}
TARGETS = FILES.targets() | {
    f"{name}_part": [result(f"parts/{name}.json"), *FILES.of(PARTS[name])]
    for name in PARTS
}
TASKS = tasks.products(CONFIG)
FIT = "fits/{name}/{cell}/{code}-{first}-{last}.npz"
ENV = str(ROOT / "envs" / "conda.yaml")

# Rules call `study`. Under --sdm conda that is the environment's Python on this checkout's code.
# Neither place is a param: a moved interpreter or data folder is no reason to refit.
PYTHON = shlex.quote(sys.executable)
if IN_CONDA:
    PACKAGES = shlex.quote(str(environment.linked_packages(Path(".snakemake"))))
    PYTHON = f'PYTHONPATH={PACKAGES} GENTE_R="$CONDA_PREFIX/gente-r" python'
# glibc otherwise hands each forest's memory back to the system, and fetches it again for the next.
MALLOC = {
    "MALLOC_ARENA_MAX": "1",
    "MALLOC_TOP_PAD_": "67108864",
    "MALLOC_MMAP_THRESHOLD_": "33554432",
}
EXPORTS = " ".join(f"{name}={value}" for name, value in MALLOC.items())
PREFIX = (
    f"set -euo pipefail; export {EXPORTS}; GENTE_DATA={shlex.quote(CONFIG['data_dir'])}; "
    f'study() {{ {PYTHON} -m gente_study "$@"; }}; '
)
shell.prefix(PREFIX.replace("{", "{{").replace("}", "}}"))


wildcard_constraints:
    study=r"[\w.]+",
    name=r"[\w.]+",
    cell=r"[\w.-]+",
    product="|".join(TASKS),
    code=r"[0-9a-f]+",
    first=r"\d+",
    last=r"\d+",


onstart:
    for notice in closing.replacements(CONFIG):
        print(notice, file=sys.stderr)
    if workflow.local_exec:
        lift_default_rate_limit()
    if workflow.local_exec and not IN_CONDA:
        preload.start(MALLOC)


onsuccess:
    summarise()


def lift_default_rate_limit():
    """No local run reaches Snakemake's default limit of 100 jobs a second, and no flag lifts it.

    While a limit is set, every finished job adds a timer that wakes the scheduler once a second
    for the rest of the run. After a few hundred jobs, those timers take half of a core.
    """
    limit = workflow.scheduler.job_rate_limiter
    if limit and limit.max_jobs >= 100 * limit.timespan:
        workflow.scheduler.job_rate_limiter = None


def summarise():
    print(closing.summary(CONFIG), end="", flush=True)


if workflow.is_main_process:
    lock.hold(Path(".snakemake"))
    os.environ[environment.COMMAND_VARIABLE] = shlex.join(["snakemake", *sys.argv[1:]])
    logger.addHandler(closing.WhenUpToDate(summarise))


def span(wildcards):
    return range(int(wildcards.first), int(wildcards.last) + 1)


def samples_of(wildcards):
    """Simulated samples that are written again are the same, so they call for no new fit."""
    files = plan.sample_files(CONFIG, wildcards.cell, span(wildcards))
    return (
        files
        if FILES.outside_data(wildcards.cell)
        else [ancient(file) for file in files]
    )


def samples_to_fit(wildcards):
    """A finished fit stays when its simulated samples have been deleted.

    `ancient` holds only for a file that exists. `before_update` tells Snakemake not to make the
    samples for this job, so it finds no way to fit again and takes the finished file as it is.
    """
    files = samples_of(wildcards)
    is_finished = os.path.exists(result(FIT.format(**wildcards)))
    is_forced = (
        workflow.dag_settings.forceall or "fit" in workflow.dag_settings.forcerun
    )
    is_simulated = not FILES.outside_data(wildcards.cell)
    is_deleted = not all(map(os.path.exists, files))
    if is_finished and is_simulated and is_deleted and not is_forced:
        return [before_update(file) for file in files]
    return files


def fit_minutes(wildcards):
    """Fifteen seconds a replication at n = 1000: several times what the slowest method takes."""
    n = cells.source(CONFIG, wildcards.cell).n
    return 5 + len(span(wildcards)) * max(n, 1000) // 4000


def table_of(wildcards):
    return listing.find(wildcards.name, is_figure=False)


def figure_of(wildcards):
    return listing.find(wildcards.name, is_figure=True)


def task_of(wildcards):
    return TASKS[wildcards.product][wildcards.name]


def check_inputs(wildcards):
    try:
        return check_plan.check_files(CONFIG)
    except StudyError as error:
        raise WorkflowError(str(error)) from None
