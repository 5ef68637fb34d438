"""Run Snakemake behind one progress bar, and see that its jobs end when the command does."""

import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

# If the launcher is killed, its end of the pipe closes, and this takes Snakemake and its jobs
# along. Otherwise they would run on unseen, and hold the lock against the next attempt.
_WATCHDOG = """
import contextlib, os, signal, sys
sys.stdin.read()
with contextlib.suppress(OSError):
    os.killpg(int(sys.argv[1]), signal.SIGKILL)
"""


def _writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder):
            return True
    except OSError:
        return False


def _caches(state: Path) -> dict[str, str]:
    """Snakemake and matplotlib keep caches in the home folder, which may be read-only."""
    usual = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    if usual.is_absolute() and _writable(usual / "snakemake"):
        return {}
    return {"XDG_CACHE_HOME": str(state / "cache"), "MPLCONFIGDIR": str(state / "matplotlib")}


@contextmanager
def _keys_passed_on(group: int) -> Iterator[None]:
    """Pass Ctrl-C and Ctrl-Z on to a process group that the terminal does not reach.

    Snakemake must get each Ctrl-C exactly once, because a second one cuts its clean-up short.
    """

    def send(number: int) -> None:
        with suppress(ProcessLookupError):
            os.killpg(group, number)

    def suspend(*_: object) -> None:
        send(signal.SIGSTOP)
        signal.raise_signal(signal.SIGSTOP)
        send(signal.SIGCONT)

    usual_interrupt = signal.signal(signal.SIGINT, lambda *_: send(signal.SIGINT))
    usual_suspend = signal.signal(signal.SIGTSTP, suspend)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual_interrupt)
        signal.signal(signal.SIGTSTP, usual_suspend)


def launch(arguments: Sequence[str], folder: Path, variables: Mapping[str, str]) -> int:
    """`folder` is the one that Snakemake works in. The status is Snakemake's."""
    state = folder.resolve() / ".snakemake"
    if not _writable(state):
        print(f"Error: cannot write in {state.parent}.", file=sys.stderr)
        return 2
    log = state / "run.log"
    logging = "--logger=gente", f"--logger-gente-file={log}"
    command = [sys.executable, "-m", "snakemake", *logging, *arguments]
    environment = {**os.environ, **_caches(state), **variables}
    with subprocess.Popen(command, env=environment, start_new_session=True) as run:
        watchdog = [sys.executable, "-c", _WATCHDOG, str(run.pid)]
        with (
            subprocess.Popen(watchdog, stdin=subprocess.PIPE, start_new_session=True),
            _keys_passed_on(run.pid),
        ):
            status = run.wait()
    if status:
        ending = f"The run stopped; repeating the command resumes it. The log is {log}"
        print(ending, file=sys.stderr)
    return status if status >= 0 else 128 - status
