"""A process that imports the slow libraries once, and forks a copy of itself for each job.

Importing torch and scikit-learn takes seconds, which is longer than the average job of `./run`.
The process imports no design or method. A job that cannot reach it, as on a cluster, simply runs
by itself.
"""

import contextlib
import gc
import json
import os
import shutil
import socket
import socketserver
import subprocess
import sys
import tempfile
import threading
import traceback
from collections.abc import Callable, Mapping
from importlib import import_module
from pathlib import Path
from typing import NoReturn

from gente_study.runner import usage

LEAST_JOBS = 12  # fewer would hardly wait for the process to start
_VARIABLE = "GENTE_PRELOADED"  # the path of the process's socket
_LIBRARIES = (
    *("torch", "pandas", "pyarrow.parquet", "scipy.stats", "jsonschema"),
    *("sklearn.ensemble", "sklearn.linear_model"),
)
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")

Command = Callable[[str], int]


def start(variables: Mapping[str, str]) -> None:
    """The process ends when this one does, which closes its input. Only Linux forks safely."""
    if sys.platform == "linux":
        os.environ[_VARIABLE] = str(Path(tempfile.mkdtemp(prefix="gente-"), "socket"))
        command = [sys.executable, "-P", "-m", "gente_study", "serve"]
        environment = {**os.environ, **_ONE_THREAD, **variables}
        subprocess.Popen(command, stdin=os.pipe()[0], env=environment)


def _end_with_the_workflow(address: Path) -> NoReturn:
    os.read(0, 1)
    shutil.rmtree(address.parent, ignore_errors=True)
    os._exit(0)


def serve(run: Command) -> NoReturn:
    class Job(socketserver.StreamRequestHandler):
        def handle(self) -> None:
            for own, given in enumerate(socket.recv_fds(self.request, 1, 2)[1], start=1):
                os.dup2(given, own)  # the job's standard output and standard error
            order, variables = json.loads(self.rfile.readline())
            os.environ.update(variables)
            try:
                status = run(order)
            except Exception:
                traceback.print_exc()
                status = 1
            sys.stdout.flush()
            self.wfile.write(bytes([status]))

    class Server(socketserver.ForkingMixIn, socketserver.UnixStreamServer):
        request_queue_size = max_children = 1024

    address = Path(os.environ.pop(_VARIABLE))
    threading.Thread(target=_end_with_the_workflow, args=[address], daemon=True).start()
    with contextlib.suppress(KeyboardInterrupt):
        for library in _LIBRARIES:
            import_module(library)
        usage.packages()
        gc.freeze()
        Server(str(address), Job).serve_forever()
    _end_with_the_workflow(address)


def hand_over(order: str) -> int | None:
    """Run a job in a copy of the process and return its status, or None if that is not possible."""
    if _VARIABLE not in os.environ or os.environ.get("OMP_NUM_THREADS") != "1":
        return None
    with socket.socket(socket.AF_UNIX) as connection:
        try:
            connection.connect(os.environ.pop(_VARIABLE))
        except OSError:
            return None
        socket.send_fds(connection, [b"."], [1, 2])
        connection.sendall(json.dumps([order, dict(os.environ)]).encode() + b"\n")
        if status := connection.recv(1):
            return status[0]
    print("Error: the job crashed, or was killed for lack of memory.", file=sys.stderr)
    return 1
