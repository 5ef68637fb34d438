"""Run Snakemake in a copy of a process that has already imported it, which saves seconds a run.

That process imports nothing of gente's, so each run reads the code and its variables afresh.
"""

import multiprocessing
import os
import sys
import tempfile

_ROOT = os.path.dirname(os.path.dirname(os.path.dirname(os.path.abspath(__file__))))
_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(
    ["snakemake.cli", "snakemake.workflow", "pandas", "matplotlib.figure", "scipy.special"]
)


def _run(arguments, variables, output):
    from snakemake.cli import main

    for stream in (1, 2):
        os.dup2(os.open(output, os.O_WRONLY | os.O_APPEND), stream)
    os.environ.clear()
    os.environ.update(variables)
    sys.path[:0] = filter(None, variables.get("PYTHONPATH", "").split(os.pathsep))
    sys.argv = ["snakemake", *arguments]
    main()


def snakemake(folder, *arguments, root=_ROOT, env=None):
    """Run the workflow inside `folder`; return its status and everything that it printed."""
    arguments = list(map(str, ["-s", f"{root}/Snakefile", "-d", folder, "--cores=2", *arguments]))
    variables = {**os.environ, "GENTE_DATA": str(folder / "no-data"), **(env or {})}
    with tempfile.NamedTemporaryFile("r") as output:
        run = _CONTEXT.Process(target=_run, args=(arguments, variables, output.name))
        run.start()
        run.join()
        return run.exitcode, output.read()
