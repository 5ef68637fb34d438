"""Run Snakemake behind one progress bar, with its own output kept in a log."""

import os
import re
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import IO

from tqdm import tqdm

from gente._base.summary import HEADING

_PLANNED = re.compile(r"total +(\d+)$")
_DONE = re.compile(r"(\d+) of (\d+) steps")
_CAUSE_LINES = 20

# If the launcher is killed, its end of the pipe closes, and this takes Snakemake and its jobs
# along. Otherwise they would run on unseen, and hold the lock against the next attempt.
_WATCHDOG = """
import contextlib, signal, sys, psutil
signal.signal(signal.SIGINT, signal.SIG_IGN)
with contextlib.suppress(psutil.Error):
    run = psutil.Process(int(sys.argv[1]))
    sys.stdin.read()
    run.suspend()
    for process in [run, *run.children(recursive=True)]:
        with contextlib.suppress(psutil.Error):
            process.kill()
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


class _Progress:
    """A bar on a terminal; elsewhere, a line for each tenth of the jobs."""

    def __init__(self) -> None:
        shape = "{percentage:3.0f}% {bar} {n}/{total} jobs, {elapsed} gone, about {remaining} left"
        self._bar = tqdm(total=1, bar_format=shape, smoothing=0, disable=None, leave=False)
        self._start = time.monotonic()
        self._tenths = 0

    def read(self, line: str) -> None:
        if planned := _PLANNED.match(line):
            self._bar.reset(int(planned[1]))
        elif steps := _DONE.match(line):
            self._advance(int(steps[1]), int(steps[2]))

    def _advance(self, done: int, total: int) -> None:
        if not self._bar.disable:
            self._bar.update(done - self._bar.n)
        elif 10 * done // total > self._tenths and done < total:
            self._tenths = 10 * done // total
            left = tqdm.format_interval((time.monotonic() - self._start) * (total / done - 1))
            print(f"{done} of {total} jobs done, about {left} left", flush=True)

    def close(self) -> None:
        self._bar.close()


def _summary(lines: Sequence[str]) -> list[str]:
    after = lines[lines.index(HEADING) + 1 :] if HEADING in lines else []
    return list(after[: after.index("")] if "" in after else after)


def _cause(lines: Sequence[str]) -> list[str]:
    """The end of the first failed job's log, or else the end of Snakemake's own words."""
    for i, line in enumerate(lines):
        if line.startswith("Logfile ") and lines[i + 1 :] and lines[i + 1].startswith("==="):
            rest = [*lines[i + 2 :], "==="]
            end = next(j for j, text in enumerate(rest) if text.startswith("==="))
            return [line, *rest[:end][-_CAUSE_LINES:]]
    return [line for line in lines if line.strip()][-_CAUSE_LINES:]


def _relay(output: Iterable[str], log: IO[str]) -> None:
    """Standard output is an answer that the user asked for, such as a dry run or the check."""
    for line in output:
        log.write(line)
        tqdm.write(line, end="")


def _follow(run: subprocess.Popen[str], log: IO[str]) -> list[str]:
    assert run.stderr is not None
    relay = threading.Thread(target=_relay, args=(run.stdout, log), daemon=True)
    relay.start()
    progress, lines = _Progress(), []
    for line in run.stderr:
        log.write(line)
        lines.append(line.rstrip())
        progress.read(lines[-1])
    progress.close()
    relay.join()
    return lines


def launch(arguments: Sequence[str], folder: Path, variables: Mapping[str, str]) -> int:
    """`folder` is the one that Snakemake works in. The status is Snakemake's."""
    state = folder.resolve() / ".snakemake"
    if not _writable(state):
        print(f"Error: cannot write in {state.parent}.", file=sys.stderr)
        return 2
    path, pipe = state / "run.log", subprocess.PIPE
    with (
        path.open("a", encoding="utf-8", buffering=1) as log,
        subprocess.Popen(
            [sys.executable, "-m", "snakemake", *arguments],
            env={**os.environ, **_caches(state), **variables},
            stdout=pipe,
            stderr=pipe,
            text=True,
            errors="replace",
        ) as run,
        subprocess.Popen([sys.executable, "-c", _WATCHDOG, str(run.pid)], stdin=pipe),
    ):
        # Ctrl-C reaches Snakemake too, which tidies up; its last words still go to the log.
        usual = signal.signal(signal.SIGINT, lambda *_: run.send_signal(signal.SIGINT))
        try:
            lines = _follow(run, log)
            status = run.wait()
        finally:
            signal.signal(signal.SIGINT, usual)
    if status:
        ending = f"The run stopped; repeating the command resumes it. The log is {path}"
        print(*_cause(lines), ending, sep="\n", file=sys.stderr)
    elif summary := _summary(lines):
        print(f"Snakemake's log is {path}", *summary, sep="\n")
    else:  # not a run, but something like --lint or --unlock
        print(*lines[-_CAUSE_LINES:], sep="\n", file=sys.stderr)
    return status if status >= 0 else 128 - status
