"""Whether R's grf can be used, and if not, why."""

import shutil
import subprocess
import sys

from gente_study.errors import StudyError

ADVICE = (
    "To get it, install R, then `Rscript -e 'install.packages(\"grf\")'` (2.4.0 or later) and "
    "`pip install rpy2` (3.5.17 for R older than 4.5); or use envs/conda.yaml."
)
# Before 2.4.0, grf's results depend on the thread count.
_PROBE = """
try:
    from rpy2.robjects import r

    r('loadNamespace("grf"); v <- packageVersion("grf"); if (v < "2.4.0") stop("grf is ", v)')
except BaseException as error:
    print(type(error).__name__ + ":", error)
    raise SystemExit(1)
"""


def why_no_grf() -> str:
    """Empty if grf loads. The attempt has a process of its own, since R can crash it."""
    probe = subprocess.run(
        [sys.executable, "-c", _PROBE], capture_output=True, text=True, errors="replace"
    )
    if probe.returncode == 0:
        return ""
    if "rpy2" in probe.stdout and not shutil.which("Rscript"):
        return "R is not on the path"
    said = " ".join((probe.stdout or probe.stderr).split())
    return said[-300:] or f"loading it ended with status {probe.returncode}"


def choose(backend: str, in_conda: bool) -> tuple[str, str]:
    """The backend to use, and why it is not R's. The conda environment always has grf."""
    if backend == "econml":
        return backend, "grf.backend is econml"
    if in_conda or not (reason := why_no_grf()):
        return "r", ""
    if backend == "r":
        raise StudyError(f"grf.backend is r, but R's grf cannot be loaded ({reason}). {ADVICE}")
    return "econml", reason
