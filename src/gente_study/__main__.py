"""`python -m gente_study`: a job of the workflow, which is read from the input, or a chore.

Most jobs are only handed over to a process that is already running, so imports wait until needed.
"""

import gc
import json
import sys
from collections.abc import Callable
from contextlib import chdir
from functools import partial
from importlib import import_module
from pathlib import Path

from gente_study import preload
from gente_study.errors import StudyError


def _run(order: str) -> int | None:
    from gente_study.root import working_folder
    from gente_study.runner import usage
    from gente_study.runner.stamps import Job, Stamps

    fields, folder, conda, may_skip = json.loads(order)
    job, stamps = Job(*fields), Stamps(folder, conda)
    if may_skip and stamps.is_current(job):
        print("This result is kept: its inputs were written again, and are the same.")
        return 0
    usage.watch()
    module, _, name = job.command.partition(".")
    command = getattr(import_module(f"gente_study.commands.{module}"), name)
    outputs, inputs = ([Path(f).absolute() for f in files] for files in (job.outputs, job.inputs))
    with chdir(working_folder()):  # where the user's code expects its files
        status = command(*outputs, *inputs, **job.arguments)
    if job.outputs:
        stamps.write(job)
    return status


def docs() -> None:
    from gente._base.files import write_together
    from gente_study.reference.docs import refreshed

    write_together(refreshed())


def figures(folder: str = "figures") -> None:
    from gente_study.reference import reading

    reading.redraw(reading.Run(reading.REFERENCE), Path(folder), "pdf")
    print(f"The reference's figures are in {folder}. The target `stars` draws those of the stars.")


def install_r(*packages: str) -> None:
    from gente_study.r.install import install

    install(packages)


def setup() -> None:
    from gente_study.runner import backend

    if reason := backend.prepare():
        print(f"R's grf cannot be used ({reason}). {backend.ADVICE}", file=sys.stderr)


def serve() -> None:
    from gente_study.runner import usage

    preload.serve(lambda order: _status(partial(_run, order)), usage.packages)


def _status(work: Callable[[], int | None]) -> int:
    from gente import InputError

    try:
        return work() or 0
    except (StudyError, InputError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        return 2


def main(command: str, *arguments: str) -> int:
    if command != "job":
        return _status(partial(globals()[command], *arguments))
    order = sys.stdin.read()
    status = preload.hand_over(order)
    return _status(partial(_run, order)) if status is None else status


if __name__ == "__main__":
    # Importing torch and scikit-learn makes a million lasting objects. At its defaults the
    # collector walks them again and again, and once more at exit: a second for every job.
    gc.set_threshold(100_000)
    status = main(*sys.argv[1:])
    gc.freeze()
    sys.exit(status)
