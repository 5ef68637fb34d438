# The resolved configuration, and the helpers that name files.

import json
import os
import shlex
import sys
from functools import partial
from pathlib import Path

from snakemake.exceptions import WorkflowError

from gente._base.html import TEMPLATE as PAGE_TEMPLATE
from gente_study import __main__ as commands
from gente_study.designs.cell import Cell
from gente_study.errors import StudyError
from gente_study.exhibits import closing, listing, page
from gente_study.exhibits.tables import layout
from gente_study.jobs import check_plan, lock, plan, provenance, records, tasks
from gente_study.jobs import environment, restrictions
from gente_study.jobs.config import resolve, result_path, without_places
from gente_study.jobs.fingerprint import digest, fingerprint
from gente_study.jobs.overrides import typed_overrides
from gente_study.root import ROOT

IN_CONDA = "conda" in map(str, workflow.deployment_settings.deployment_method)

try:
    CONFIG = resolve(
        typed_overrides(config, workflow.config_settings.config_args), IN_CONDA
    )
except StudyError as error:
    print(f"Error: {error}", file=sys.stderr)
    sys.exit(2)

OUT = CONFIG["results_dir"]
result = partial(result_path, CONFIG)
TASKS = tasks.products(CONFIG)
CATALOGUE = result("stars/catalogue.json")
ENV = str(ROOT / "envs" / "conda.yaml")
PAPER_EXHIBITS = sum(list(listing.SECTIONS.values())[:2], [listing.TABLES["verdict"]])

PAPER_PRODUCTS = {
    need.replace("_statistics", "_effects")
    for one in PAPER_EXHIBITS
    for need in one.products
}
PAPER_FITS = {
    (plan.fitted_by(CONFIG, method), cell)
    for name in {need for one in PAPER_EXHIBITS for need in one.studies}
    for method in CONFIG["studies"][name]["methods"]
    for cell in CONFIG["studies"][name]["cells"]
}

# Rules call `study`. Under --sdm conda that is the environment's Python on this checkout's code.
# Neither place is a param: a moved interpreter or data folder is no reason to refit.
PYTHON = shlex.quote(sys.executable)
if IN_CONDA:
    PACKAGES = environment.linked_packages(Path(".snakemake"))
    PYTHON = f"PYTHONPATH={shlex.quote(str(PACKAGES))} GENTE_R=$CONDA_PREFIX/gente-r python"
# glibc otherwise hands each forest's memory back to the system, and fetches it again for the next.
MALLOC = "MALLOC_ARENA_MAX=1 MALLOC_TOP_PAD_=67108864 MALLOC_MMAP_THRESHOLD_=33554432"
PREFIX = (
    f"set -euo pipefail; export {MALLOC}; GENTE_DATA={shlex.quote(CONFIG['data_dir'])}; "
    f'study() {{ {PYTHON} -m gente_study "$@"; }}; '
)
shell.prefix(PREFIX.replace("{", "{{").replace("}", "}}"))

# Studies that no listed exhibit reads get the main table's layout under their own name.
LISTED = {need for one in listing.EXHIBITS for need in one.studies}
UNLISTED = [
    name for name in CONFIG["studies"] if name not in {*LISTED, "distributions"}
]
OWN_STUDIES = [name for name in UNLISTED if "part_of" not in CONFIG["studies"][name]]


wildcard_constraints:
    study=r"[\w.]+",
    name=r"[\w.]+",
    product="|".join(TASKS),
    code=r"[0-9a-f]+",


onstart:
    for notice in closing.replacements(CONFIG):
        print(notice, file=sys.stderr)
    # Snakemake's limit on jobs a second protects a cluster, and no option lifts it. Under it each
    # finished job leaves a timer that wakes the scheduler every second, at the fits' expense.
    if workflow.local_exec:
        workflow.scheduler.job_rate_limiter = None


onsuccess:
    summarise()


def summarise():
    print(closing.summary(CONFIG), end="", flush=True)


if workflow.is_main_process:
    lock.hold(Path(".snakemake"))
    os.environ[environment.COMMAND_VARIABLE] = shlex.join(["snakemake", *sys.argv[1:]])
    logger.addHandler(closing.WhenUpToDate(summarise))


def table_files(name):
    return [result(f"tables/{name}.{suffix}") for suffix in ("csv", "md", "tex")]


def figure_files(name):
    return [result(f"figures/{name}.{suffix}") for suffix in ("png", "pdf")]


def exhibit_files(chosen):
    return [
        file
        for one in chosen
        for file in (figure_files if one.is_figure else table_files)(one.name)
    ]


def needed_by(exhibit):
    return [
        result("config.json"),
        *(result(f"records/{study}.csv.gz") for study in exhibit.studies),
        *(result(f"products/{product}.csv.gz") for product in exhibit.products),
        *([CATALOGUE] if "star_effects" in exhibit.products else []),
    ]


def named_targets():
    targets = {name: table_files(name) for name in UNLISTED}
    for one in listing.EXHIBITS:
        targets.setdefault(one.target, []).extend(exhibit_files([one]))
    for name in CONFIG["studies"]:
        targets.setdefault(name, [result(f"records/{name}.csv.gz")])
    targets["stars"].append(result("stars/required"))
    return targets


def task_of(wildcards):
    return TASKS[wildcards.product][wildcards.name]


def task_spec(wildcards, sampled=False):
    task = task_of(wildcards)
    if sampled:
        task = check_plan.first_samples(CONFIG, task)
    return json.dumps(
        {key: getattr(task, key) for key in ("function", "arguments", "reads")}
    )


def fit_minutes(wildcards):
    """Five seconds a replication at n = 1000: several times what the slowest method takes."""
    count, n = (
        int(wildcards.last) - int(wildcards.first) + 1,
        Cell.parse(wildcards.cell).n,
    )
    return 5 + count * max(n, 1000) // 12_000


# A referee has the verdict first (0), then the studies behind the promises (-1), then the other cells.
def fit_priority(wildcards):
    return 0 if (wildcards.name, wildcards.cell) in PAPER_FITS else -2


def task_priority(wildcards):
    return 0 if wildcards.product in PAPER_PRODUCTS else -1


def every_job():
    return plan.study_files(CONFIG, *CONFIG["studies"]) + tasks.product_files(
        CONFIG, TASKS, *TASKS
    )


def check_inputs(wildcards):
    try:
        return check_plan.check_files(CONFIG) + check_plan.task_files(CONFIG, TASKS)
    except StudyError as error:
        raise WorkflowError(str(error)) from None
