"""`snakemake --logger gente`: one progress bar, with Snakemake's own output kept in a log file.

Snakemake finds a logger plugin by its package's name, which is why this one stands apart. Every
Snakemake in the environment imports it, so it imports nothing of gente's.
"""

import logging
import os
import sys
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import cast

from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent
from snakemake_interface_logger_plugins.settings import LogHandlerSettingsBase
from tqdm import tqdm

_CAUSE_LINES = 20
_BAR = "{percentage:3.0f}% {bar} {n}/{total} jobs, {elapsed} gone, about {remaining} left"


@dataclass
class LogHandlerSettings(LogHandlerSettingsBase):
    file: str = field(default=os.devnull, metadata={"help": "Where Snakemake's own output goes."})


class _Progress:
    """A bar on a terminal; elsewhere, a line for each tenth of the jobs."""

    def __init__(self, total: int) -> None:
        self.bar = tqdm(total=total, bar_format=_BAR, smoothing=0, disable=None, leave=False)
        self._start = time.monotonic()
        self._tenths = 0

    def advance(self, done: int, total: int) -> None:
        if done == total:
            self.bar.close()
        elif not self.bar.disable:
            self.bar.update(done - self.bar.n)
        elif 10 * done // total > self._tenths:
            self._tenths = 10 * done // total
            left = tqdm.format_interval((time.monotonic() - self._start) * (total / done - 1))
            print(f"{done} of {total} jobs done, about {left} left", flush=True)


def _end_of_log(path: Path) -> str:
    lines = path.read_text(encoding="utf-8", errors="replace").splitlines()
    return "\n".join([f"A job failed. Its log is {path.absolute()}", *lines[-_CAUSE_LINES:]])


class LogHandler(LogHandlerBase):
    """Shows the progress and the first cause of a failure. Everything goes to the log file."""

    writes_to_stream = True
    writes_to_file = has_filter = has_formatter = needs_rulegraph = False

    def __post_init__(self) -> None:
        self._log = Path(cast(LogHandlerSettings, self.settings).file)
        self._progress: _Progress | None = None
        self._has_failed = False
        self._last_word = ""

    def emit(self, record: logging.LogRecord) -> None:
        text, fields = self.format(record), vars(record)
        with self._log.open("a", encoding="utf-8") as log:
            print(text, file=log)
        event = fields.get("event")
        if self.common_settings.dryrun:
            print(text, flush=True)
        elif event == LogEvent.RUN_INFO:
            print(f"Snakemake's log is {self._log}", flush=True)
            self._progress = _Progress(fields["stats"]["total"])
        elif event == LogEvent.PROGRESS and self._progress:
            self._progress.advance(fields["done"], fields["total"])
        elif event in (LogEvent.JOB_ERROR, LogEvent.ERROR) and not self._has_failed:
            logs = [Path(name) for name in fields.get("log", []) if Path(name).is_file()]
            # A failed command is first reported as an exception that only repeats the command.
            if logs or "CalledProcessError" not in text:
                self._has_failed = True
                tqdm.write(_end_of_log(logs[0]) if logs else text, file=sys.stderr)
        elif event is None and (record.levelno >= logging.WARNING) and not self._has_failed:
            tqdm.write(text, file=sys.stderr)
        elif event is None:
            self._last_word = text

    def close(self) -> None:
        if self._progress:
            self._progress.bar.close()
        elif self._last_word and not (self._has_failed or self.common_settings.dryrun):
            print(self._last_word, flush=True)  # such as that there is nothing to be done
            self._last_word = ""
        super().close()
