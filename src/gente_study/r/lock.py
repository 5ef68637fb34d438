"""Which R, which grf and which rpy2 are installed."""

import platform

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
