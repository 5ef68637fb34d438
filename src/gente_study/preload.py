"""Two processes that import the slow libraries once, and fork a copy of themselves for each job.

Importing torch and scikit-learn takes seconds, which is longer than the average job of `./run`.
One process serves the fits, and the other has matplotlib, whose upgrade so refits nothing. They
import no design or method. A job that cannot reach them, as on a cluster, simply runs by itself.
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

LEAST_JOBS = 12  # fewer would hardly wait for the process to start
_VARIABLE = "GENTE_PRELOADED"  # the folder of the processes' sockets
_SHARED_LIBRARIES = "pandas", "pyarrow.parquet", "scipy.stats", "jsonschema"
_LIBRARIES = {
    "fit": ("torch", "sklearn.ensemble", "sklearn.linear_model"),
    "other": ("matplotlib.figure",),
}
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")

Command = Callable[[str], int]


def start(variables: Mapping[str, str]) -> None:
    """They end when this process does, which closes their input. Only Linux forks safely."""
    if sys.platform == "linux":
        os.environ[_VARIABLE] = tempfile.mkdtemp(prefix="gente-")
        command = [sys.executable, "-P", "-m", "gente_study", "serve"]
        environment = {**os.environ, **_ONE_THREAD, **variables}
        subprocess.Popen(command, stdin=os.pipe()[0], env=environment)


def _end_with_the_workflow(folder: Path) -> NoReturn:
    os.read(0, 1)
    shutil.rmtree(folder, ignore_errors=True)
    os._exit(0)


def serve(run: Command, prepare: Callable[[], object]) -> NoReturn:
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

    # Jobs wait at the sockets from now on, and so import nothing a second time.
    folder = Path(os.environ.pop(_VARIABLE))
    servers = {kind: Server(str(folder / kind), Job) for kind in _LIBRARIES}
    with contextlib.suppress(KeyboardInterrupt):
        prepare()
        list(map(import_module, _SHARED_LIBRARIES))
        kind, other = ("fit", "other") if os.fork() else ("other", "fit")
        servers[other].socket.close()
        threading.Thread(target=_end_with_the_workflow, args=[folder], daemon=True).start()
        list(map(import_module, _LIBRARIES[kind]))
        gc.freeze()
        servers[kind].serve_forever()
    _end_with_the_workflow(folder)


def hand_over(order: str) -> int | None:
    """Run a job in a copy of the process and return its status, or None if that is not possible."""
    if _VARIABLE not in os.environ or os.environ.get("OMP_NUM_THREADS") != "1":
        return None
    kind = "fit" if json.loads(order)[0][0].startswith("fit.") else "other"
    with socket.socket(socket.AF_UNIX) as connection:
        try:
            connection.connect(os.path.join(os.environ.pop(_VARIABLE), kind))
        except OSError:
            return None
        socket.send_fds(connection, [b"."], [1, 2])
        connection.sendall(json.dumps([order, dict(os.environ)]).encode() + b"\n")
        if status := connection.recv(1):
            return status[0]
    print("Error: the job crashed, or was killed for lack of memory.", file=sys.stderr)
    return 1
