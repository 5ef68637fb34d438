"""What gente raises and warns with."""

import inspect
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path


class InputError(ValueError):
    """The data, a file or an argument cannot be used. The message names the cause and a remedy."""


class DataWarning(UserWarning):
    """Something in the data was worked around, such as a column set aside."""


_COLLECTED: ContextVar[list[str] | None] = ContextVar("collected", default=None)


@contextmanager
def collected() -> Iterator[list[str]]:
    """Keep the warnings that this thread's tables would give, for a report to place them."""
    token = _COLLECTED.set(messages := list[str]())
    try:
        yield messages
    finally:
        _COLLECTED.reset(token)


def warn(message: str) -> None:
    """Attribute the warning to the caller's line outside this package."""
    if (messages := _COLLECTED.get()) is not None:
        messages.append(message)
        return
    package = str(Path(__file__).parents[1]) + os.sep
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_back and frame.f_code.co_filename.startswith(package):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, DataWarning, stacklevel=level)
