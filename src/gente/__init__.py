"""Treatment effects across covariates and across the outcome's distribution."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gente._errors import DataWarning, InputError

if TYPE_CHECKING:
    from gente._adaptive.estimator import AdaptiveGenTE
    from gente._paper.estimator import GenTE
    from gente._saved import load

__version__ = "0.1.0"
__all__ = ["AdaptiveGenTE", "DataWarning", "GenTE", "InputError", "load"]

# Imported on first use, so that `gente --help` does not wait for torch.
_HOMES = {"AdaptiveGenTE": "_adaptive.estimator", "GenTE": "_paper.estimator", "load": "_saved"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'gente' has no attribute '{name}'")
    return getattr(import_module(f"gente.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
