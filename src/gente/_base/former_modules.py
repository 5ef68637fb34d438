"""Let pickles from gente 0.1 find the modules that they name."""

import sys
from collections.abc import Callable
from types import ModuleType
from typing import Any

_FORMER = {
    "_adaptive": ("estimator", "location", "model", "path", "scaling", "shape", "tails"),
    "_paper": ("ensemble", "estimator"),
    "_input": ("covariates", "training"),
}


def register(find_class: Callable[[str], Any]) -> None:
    """Stand an empty module in for each, which answers for its classes through `find_class`."""
    for package, modules in _FORMER.items():
        for name in (package, *(f"{package}.{module}" for module in modules)):
            stand_in = ModuleType(f"gente.{name}")
            vars(stand_in)["__getattr__"] = find_class
            sys.modules[stand_in.__name__] = stand_in
