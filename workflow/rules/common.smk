# The resolved configuration, and what every rule shares.

import json
import os
import shlex
import shutil
import sys
import time
from functools import cache, partial
from pathlib import Path

from filelock import FileLock, Timeout
from snakemake.exceptions import WorkflowError

from gente._base.files import write_atomically
from gente_study import closing, preload
from gente_study.errors import StudyError
from gente_study.exhibits import listing
from gente_study.methods.shared import CACHE_VARIABLE
from gente_study.root import ROOT
from gente_study.runner import cells, environment, overrides, plan
from gente_study.runner.config import resolve
from gente_study.runner.digests import digest
from gente_study.runner.stamps import STARTED, Stamps
from gente_study.stars import tasks
from gente_study.studies import claims, pages
from gente_study.workflow import PAPER_EXHIBITS, Jobs

ENV = ROOT / "envs" / "conda.yaml"
IN_CONDA = "conda" in map(str, workflow.deployment_settings.deployment_method)

if workflow.is_main_process:
    write_atomically(STARTED, str(time.time_ns()))
    os.environ[environment.COMMAND_VARIABLE] = shlex.join(["snakemake", *sys.argv[1:]])

try:
    if workflow.is_main_process:
        overrides.refuse_repeated_flags(sys.argv[1:])
    GIVEN = workflow.config_settings
    CONFIG = resolve(
        overrides.read_overrides(GIVEN.configfiles, GIVEN.config_args), IN_CONDA
    )
except StudyError as error:
    print(f"Error: {error}", file=sys.stderr)
    sys.exit(2)

STAMPS = Stamps(CONFIG["results_dir"], digest(ENV) if IN_CONDA else "")
JOBS = Jobs(CONFIG, STAMPS, lambda: workflow.dag_settings.targets)
result = JOBS.result
PROMOTIONS = {"promote": []} | {f"promote_{name}": [name] for name in listing.PARTS}
# Snakemake's own lock outlives a killed run, which then could not be resumed. This one ends with
# its process, however that ends.
LOCK = FileLock(result(".lock"), timeout=0, thread_local=False)

# Rules call `study`. Under --sdm conda that is the environment's Python on this checkout's code.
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
CACHE = STAMPS.folder / "cache"
VARIABLES = MALLOC | {CACHE_VARIABLE: str(CACHE)}
EXPORTS = shlex.join(f"{name}={value}" for name, value in VARIABLES.items())
# A job goes to the standard input, since its list of files can be too long for a command line.
PREFIX = (
    f"set -euo pipefail; export {EXPORTS}; "
    f'study() {{ printf %s "$1" | {PYTHON} -P -m gente_study job; }}; '
)
shell.prefix(PREFIX.replace("{", "{{").replace("}", "}}"))


wildcard_constraints:
    study=r"[\w.]+",
    name=r"[\w.-]+",
    cell=r"[\w.-]+",
    product="|".join(tasks.products(CONFIG)),
    batch=r"[0-9a-f]+-\d+-\d+",


onstart:
    try:
        LOCK.acquire()
    except Timeout:
        raise WorkflowError(f"Another run is writing in {STAMPS.folder}.") from None
    shutil.rmtree(CACHE, ignore_errors=True)
    for notice in closing.replacements(CONFIG):
        print(notice, file=sys.stderr)
    if workflow.local_exec:
        lift_default_rate_limit()
    if (
        workflow.local_exec
        and not IN_CONDA
        and len(workflow.dag) >= preload.LEAST_JOBS
    ):
        preload.start(MALLOC)


onsuccess:
    print(closing.summary(CONFIG), end="", flush=True)


def lift_default_rate_limit():
    """No local run reaches Snakemake's default limit of 100 jobs a second, and no flag lifts it.

    While a limit is set, every finished job adds a timer that wakes the scheduler once a second
    for the rest of the run. After a few hundred jobs those timers take half of a core, which is a
    quarter of a long run on two cores.
    """
    limit = workflow.scheduler.job_rate_limiter
    if limit and limit.max_jobs >= 100 * limit.timespan:
        workflow.scheduler.job_rate_limiter = None


@cache
def job_of(make, *wildcards):
    try:
        return make(**dict(wildcards))
    except StudyError as error:
        raise WorkflowError(str(error)) from None


def needs(make):
    """A rule's inputs. If its result is not current, they include a file that is newer."""

    def inputs(wildcards):
        job = job_of(make, *wildcards.items())
        for file in filter(os.path.exists, job.outputs):
            if (
                os.path.getmtime(file) > time.time()
            ):  # it came from a machine with another clock
                os.utime(file, (STARTED.stat().st_mtime - 2,) * 2)
        is_current = not job.outputs or STAMPS.is_current(job)
        return [*job.inputs, ancient(STARTED) if is_current else STARTED]

    return inputs


def order(make, may_skip=False):
    """What `study` is told. A job that `may_skip` does nothing if its inputs are still the same."""

    def text(wildcards):
        is_forced = workflow.dag_settings.forceall or workflow.dag_settings.forcerun
        job = job_of(make, *wildcards.items())
        skips = may_skip and not is_forced
        return json.dumps([job, CONFIG["results_dir"], STAMPS.conda, skips])

    return text


def fit_minutes(wildcards):
    """Fifteen seconds a replication at n = 1000: several times what the slowest method takes."""
    n = cells.source(CONFIG, wildcards.cell).n
    return 5 + len(plan.span_of(f"{wildcards.batch}.npz")) * max(n, 1000) // 4000
