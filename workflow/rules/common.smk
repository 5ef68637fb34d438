# The resolved configuration, and the helpers that name files.

import json
import shlex
import sys
from functools import partial
from pathlib import Path

from snakemake.exceptions import WorkflowError

from gente_study import exhibits
from gente_study.errors import StudyError
from gente_study.pipeline import backend, check_plan, plan, tasks
from gente_study.pipeline.config import resolve, result_path, without_places
from gente_study.pipeline.fingerprint import fingerprint
from gente_study.root import ROOT

try:
    CONFIG = resolve(config)
except StudyError as error:
    print(f"Error: {error}", file=sys.stderr)
    sys.exit(2)

OUT = CONFIG["results_dir"]
result = partial(result_path, CONFIG)
TASKS = tasks.products(CONFIG)
CATALOGUE = result("stars/catalogue.json")
ENV = str(ROOT / "envs" / "conda.yaml")
PACKAGE = Path(exhibits.__file__).parent
TEMPLATES = [PACKAGE / "report.html.j2", PACKAGE.parent / "gente" / "_page.html.j2"]
PAPER_EXHIBITS = sum(list(exhibits.SECTIONS.values())[:2], [exhibits.TABLES["verdict"]])

# Rules call `study`. Under --sdm conda that is the environment's Python on this checkout's code.
# Neither place is a param: a moved interpreter or data folder is no reason to refit.
PYTHON = shlex.quote(sys.executable)
if "conda" in map(str, workflow.deployment_settings.deployment_method):
    PYTHON = f"PYTHONPATH={shlex.quote(str(PACKAGE.parent))} python"
PREFIX = (
    f"set -euo pipefail; GENTE_DATA={shlex.quote(CONFIG['data_dir'])}; "
    f'study() {{ {PYTHON} -m gente_study "$@"; }}; '
)
shell.prefix(PREFIX.replace("{", "{{").replace("}", "}}"))

# Studies that no listed exhibit reads get the main table's layout under their own name.
LISTED = {need for one in exhibits.EXHIBITS for need in one.needs.split()}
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
    if CONFIG["grf"] == {"backend": "auto", "used": "econml"}:
        print(backend.STAND_IN_NOTICE, file=sys.stderr)
    for notice in tasks.dataset_notices(CONFIG):
        print(notice, file=sys.stderr)


onsuccess:
    print(f"Done. The results are in {Path(OUT).resolve()}", file=sys.stderr)


def code_of(*functions):
    """Snakemake cannot see edits to the package, so rules carry this in their params."""
    return fingerprint(*(f"gente_study.{function}" for function in functions))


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
    files = [
        result(
            f"{'records' if need in CONFIG['studies'] else 'products'}/{need}.csv.gz"
        )
        for need in exhibit.needs.split()
    ]
    return [
        result("config.json"),
        *files,
        *([CATALOGUE] * ("star_effects" in exhibit.needs.split())),
    ]


def named_targets():
    targets = {name: table_files(name) for name in UNLISTED}
    for one in exhibits.EXHIBITS:
        targets.setdefault(one.target, []).extend(exhibit_files([one]))
    for name in CONFIG["studies"]:
        targets.setdefault(name, [result(f"records/{name}.csv.gz")])
    targets["stars"].append(result("stars/required"))
    return targets


def task_of(wildcards):
    return TASKS[wildcards.product][wildcards.name]


def task_spec(wildcards):
    task = task_of(wildcards)
    return json.dumps(
        {key: getattr(task, key) for key in ("function", "arguments", "reads")}
    )


def fit_minutes(wildcards):
    """Five seconds a replication at n = 1000: several times what the slowest method takes."""
    count, n = (
        int(wildcards.last) - int(wildcards.first) + 1,
        plan.Cell.parse(wildcards.cell).n,
    )
    return 5 + count * max(n, 1000) // 12_000


def every_job():
    return plan.study_files(CONFIG, *CONFIG["studies"]) + tasks.product_files(
        CONFIG, TASKS, *TASKS
    )


def check_inputs(wildcards):
    try:
        return check_plan.check_files(CONFIG)
    except StudyError as error:
        raise WorkflowError(str(error)) from None
