"""Which R, which grf and which rpy2 are installed."""

import json
import platform
from collections.abc import Sequence

from gente_study.r.folder import receipt
from gente_study.root import ROOT

CHANNEL = "conda-forge"
# Before 2.4.0, grf's results depend on the number of threads. This rpy2 needs R 4.5.
LEAST_GRF = "2.4.0"
UNLOCKED = "r-base>=4.5", f"r-grf>={LEAST_GRF}"
RPY2 = "rpy2==3.6.9", "rpy2-rinterface==3.6.7", "rpy2-robjects==3.6.6"


def locked() -> list[str]:
    """Every package's name, version and build, on the platforms that have a lock file."""
    file = ROOT / "envs" / f"r-{platform.system()}-{platform.machine()}.lock".lower()
    if not file.exists():
        return list(UNLOCKED)
    return [line for line in file.read_text(encoding="utf-8").splitlines() if line[:1] not in "#"]


def _installed() -> dict[str, list[str]]:
    return json.loads(receipt().read_text(encoding="utf-8")) if receipt().exists() else {}


def wanted(packages: Sequence[str]) -> dict[str, list[str]]:
    """The receipt of an installation that adds these packages. conda-forge lists BART as r-bart."""
    extras = {f"r-{package.lower().removeprefix('r-')}" for package in packages}
    return {
        "locked": [*locked(), *RPY2],
        "extras": sorted({*_installed().get("extras", []), *extras}),
    }


def is_installed(packages: Sequence[str]) -> bool:
    return _installed() == wanted(packages)
