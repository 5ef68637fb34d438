"""How the cells of the paper's design are named in tables and figures."""

from typing import Any

_SPECIAL = {"rct": "RCT", "t3": "t3", "gaussian": "Gaussian"}


def pretty(name: str) -> str:
    if name.startswith("snr_"):
        return f"SNR {name[4:]}"
    return _SPECIAL.get(name, name.replace("_", " ").capitalize())


def design(row: Any) -> str:
    """The effect, and whatever else departs from the main table's design."""
    others = [
        part for part in (row.assignment, row.noise) if part not in ("linear_logit", "gaussian")
    ]
    return ", ".join(pretty(part) for part in (row.effect, *others))


def cell(row: Any) -> str:
    return f"{design(row)}, n={row.n}, p={row.p}"
