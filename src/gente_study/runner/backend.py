"""Whether R and its packages can be used, and if not, why."""

import os
import subprocess
import sys
from collections.abc import Sequence
from contextlib import closing

from gente._base.launch import INSTALL_VARIABLE
from gente_study.errors import StudyError
from gente_study.r.folder import LEAST_GRF, is_installed, receipt
from gente_study.r.session import RError, Session

ADVICE = "`./run` and `gente replicate` install R and grf, and try again each time that they start."
_PROBE = """function(least, packages) {
  present <- tolower(rownames(installed.packages()))
  for (one in setdiff(sub("^r-", "", tolower(packages)), present)) stop("R lacks the package ", one)
  loadNamespace("grf")
  if (packageVersion("grf") < least) stop("grf is ", packageVersion("grf"), ", before ", least)
}"""


def why_no_grf(packages: Sequence[str] = ()) -> str:
    """Load grf exactly as a job does, and look for the other packages. Empty if all is well."""
    try:
        with closing(Session(log=subprocess.DEVNULL)) as session:
            session.call(_PROBE, LEAST_GRF, packages)
    except (OSError, RError) as error:
        return "R with rpy2 is not installed" if "named 'rpy2'" in str(error) else str(error)[-300:]
    return ""


def _why_not_installed(packages: Sequence[str]) -> str:
    """The installer has a process of its own, which keeps its event loop apart from Snakemake's."""
    command = [sys.executable, "-m", "gente_study", "install_r", *packages]
    done = subprocess.run(command, stderr=subprocess.PIPE, text=True, errors="replace")
    cause = done.stderr.strip().removeprefix("Error: ")[-400:]
    return f"installing R failed: {cause}" if done.returncode else ""


def prepare(packages: Sequence[str] = ()) -> str:
    """Install R unless the machine has a usable one. The result says why R is still unusable."""
    if not receipt().exists() and not why_no_grf(packages):
        return ""
    failure = "" if is_installed(packages) else _why_not_installed(packages)
    reason = why_no_grf(packages)
    return reason and (failure or reason)


def require_r(packages: Sequence[str]) -> None:
    """A user's own R methods have no stand-in, so every kind of run installs what they need."""
    if reason := prepare(packages):
        raise StudyError(
            f"The config has R methods or r_packages, but R cannot be used ({reason})."
        )


def choose(backend: str, has_grf: bool) -> tuple[str, str]:
    """The backend to use, and why there is none. If it `has_grf`, R is not tried again."""
    if backend == "econml":
        return backend, ""
    # The jobs of a cluster must not inherit the variable.
    may_install = os.environ.pop(INSTALL_VARIABLE, None)
    if has_grf or not (reason := prepare() if may_install else why_no_grf()):
        return "r", ""
    if backend == "r":
        raise StudyError(f"grf.backend is r, but R's grf cannot be loaded ({reason}). {ADVICE}")
    return "none", reason
