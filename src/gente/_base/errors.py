"""What gente raises and warns with."""

import inspect
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import NamedTuple


class InputError(ValueError):
    """The data, a file or an argument cannot be used. The message names the cause and a remedy."""


class DataWarning(UserWarning):
    """Something in the data was worked around, such as a column set aside."""


class _Record(NamedTuple):
    messages: list[str]
    quiet: bool


_RECORD: ContextVar[_Record | None] = ContextVar("record", default=None)


@contextmanager
def recording(quiet: bool = False) -> Iterator[list[str]]:
    """Keep this thread's warnings, for a report. With `quiet` they are not raised as well."""
    token = _RECORD.set(record := _Record([], quiet))
    try:
        yield record.messages
    finally:
        _RECORD.reset(token)


def warn(message: str) -> None:
    """Attribute the warning to the caller's line outside this package."""
    if record := _RECORD.get():
        record.messages.append(message)
        if record.quiet:
            return
    package = str(Path(__file__).parents[1]) + os.sep
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_back and frame.f_code.co_filename.startswith(package):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, DataWarning, stacklevel=level)
