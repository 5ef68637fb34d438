"""Let pickles from gente 0.1 find the modules that they name."""

import sys
from importlib import import_module
from types import ModuleType

_FORMER = {
    "_adaptive": ("estimator", "location", "model", "path", "scaling", "shape", "tails"),
    "_paper": ("ensemble", "estimator"),
    "_input": ("covariates", "training"),
}


def _find_class(name: str) -> object:
    if name[0].isupper() and not name.endswith("GenTE"):
        stand_ins = import_module("gente._storage.legacy.formats_1_and_2").TYPES
        return stand_ins.get(name) or getattr(sys.modules["gente"], name)
    return getattr(sys.modules["gente"], name)


def register() -> None:
    """Stand an empty module in for each, which answers for its classes."""
    for package, modules in _FORMER.items():
        for name in (package, *(f"{package}.{module}" for module in modules)):
            stand_in = ModuleType(f"gente.{name}")
            vars(stand_in)["__getattr__"] = _find_class
            sys.modules[stand_in.__name__] = stand_in
