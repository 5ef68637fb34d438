"""One file for each study: its tables and figures, and its aims. The config says what it runs."""

import importlib
import pkgutil


def load() -> None:
    """Import every study, which lists its exhibits."""
    for module in pkgutil.iter_modules(__path__):
        importlib.import_module(f"{__name__}.{module.name}")
