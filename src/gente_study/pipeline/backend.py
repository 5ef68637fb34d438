"""Whether R's grf can be used."""

import subprocess
import sys

from gente_study.errors import StudyError

ADVICE = (
    "To get it, install R, then `Rscript -e 'install.packages(\"grf\")'` (2.4.0 or later) and "
    "`pip install rpy2` (3.5.17 for R older than 4.4); or use envs/conda.yaml."
)
STAND_IN_NOTICE = (
    "R's grf is not available, so EconML's forest stands in for it under the name grf_econml. "
    f"That is a different estimator. {ADVICE}"
)
# Before 2.4.0, grf's results depend on the thread count.
_PROBE = 'from rpy2.robjects import r; assert r(\'packageVersion("grf") >= "2.4.0"\')[0]'


def has_grf() -> bool:
    return subprocess.run([sys.executable, "-c", _PROBE], capture_output=True).returncode == 0


def choose(backend: str) -> str:
    if backend == "econml":
        return backend
    if has_grf():
        return "r"
    if backend == "r":
        raise StudyError(f"grf.backend is r, but R's grf cannot be loaded through rpy2. {ADVICE}")
    return "econml"
