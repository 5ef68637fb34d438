import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from gente_study.jobs.backend import has_grf

ROOT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("GENTE_DATA", ROOT / "data" / "external")).resolve()


def needs_data(name):
    return pytest.mark.skipif(not (DATA / name).exists(), reason=f"{name} is not in GENTE_DATA")


@pytest.fixture(scope="session")
def r_grf():
    if not has_grf():
        pytest.skip("R's grf cannot be loaded through rpy2")


def snakemake(folder, *arguments, root=ROOT, env=None):
    """Run the workflow inside `folder`; return its status and everything that it printed."""
    command = [sys.executable, "-m", "snakemake", "-s", root / "Snakefile", "-d", folder]
    environment = os.environ | {"GENTE_DATA": str(folder / "no-data")} | (env or {})
    done = subprocess.run(
        [*command, "--cores=2", *arguments], capture_output=True, text=True, env=environment
    )
    return done.returncode, done.stdout + done.stderr


def people(n=300, seed=0):
    """The effect is 2 + age / 20, and 1 more in the north."""
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(
        {
            "age": rng.integers(20, 60, n),
            "income": rng.uniform(500, 90_000, n).round(2),
            "region": rng.choice(["north", "south", "Zürich"], n),
            "d": rng.binomial(1, 0.5, n),
        }
    )
    y = frame.income / 30_000 + frame.d * true_effect(frame) + rng.normal(0, 0.3, n)
    return frame.assign(y=y.round(4))


def true_effect(frame):
    return 2 + frame.age / 20 + (frame.region == "north")
