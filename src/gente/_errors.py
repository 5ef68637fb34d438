"""What gente raises and warns with."""

import os
import sys
import warnings


class InputError(ValueError):
    """The data, a file or an argument cannot be used. The message names the cause and a remedy."""


class DataWarning(UserWarning):
    """Something in the data was worked around, such as a column set aside."""


def warn(message: str) -> None:
    """Attribute the warning to the caller's line outside this package."""
    level, package = 1, os.path.dirname(__file__) + os.sep
    while (frame := sys._getframe(level)).f_code.co_filename.startswith(package) and frame.f_back:
        level += 1
    warnings.warn(message, DataWarning, stacklevel=level + 1)
