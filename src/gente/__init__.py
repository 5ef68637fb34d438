"""Treatment effects across covariates and across the outcome's distribution."""

from importlib import import_module
from typing import TYPE_CHECKING

from gente._base.errors import DataWarning, InputError
from gente._storage.legacy import modules as _former_modules

if TYPE_CHECKING:
    from gente._estimators.adaptive import AdaptiveGenTE
    from gente._estimators.compliers import ComplierGenTE
    from gente._estimators.dose import DoseGenTE
    from gente._estimators.loading import load
    from gente._estimators.many import fit_many
    from gente._estimators.paper import GenTE
    from gente._estimators.policy import Policy

__version__ = "0.4.0"
__all__ = [
    "AdaptiveGenTE",
    "ComplierGenTE",
    "DataWarning",
    "DoseGenTE",
    "GenTE",
    "InputError",
    "Policy",
    "fit_many",
    "load",
]

# Imported on first use, so that `gente --help` does not wait for torch.
_HOMES = {
    "AdaptiveGenTE": "adaptive",
    "ComplierGenTE": "compliers",
    "DoseGenTE": "dose",
    "GenTE": "paper",
    "Policy": "policy",
    "fit_many": "many",
    "load": "loading",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'gente' has no attribute '{name}'")
    return getattr(import_module(f"gente._estimators.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


_former_modules.register()
