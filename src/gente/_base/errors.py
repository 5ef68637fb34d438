"""What gente raises and warns with."""

import inspect
import os
import warnings
from pathlib import Path


class InputError(ValueError):
    """The data, a file or an argument cannot be used. The message names the cause and a remedy."""


class DataWarning(UserWarning):
    """Something in the data was worked around, such as a column set aside."""


def warn(message: str) -> None:
    """Attribute the warning to the caller's line outside this package."""
    package = str(Path(__file__).parents[1]) + os.sep
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_back and frame.f_code.co_filename.startswith(package):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, DataWarning, stacklevel=level)
