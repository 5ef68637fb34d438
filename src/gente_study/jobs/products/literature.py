"""A method's error and intervals on the designs from other papers."""

from typing import Any

import numpy as np
import pandas as pd

from gente_study.designs.literature import draw
from gente_study.jobs.job import fit_samples

ALPHA = 0.05


def interval_scores(truth: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> dict[str, Any]:
    """For each sample. The score of Gneiting and Raftery (2007) is the width plus 2/α × a miss."""
    miss = (lower - truth).clip(0) + (truth - upper).clip(0)
    return {
        "coverage": np.where(np.isnan(miss), np.nan, miss == 0).mean(1),
        "width": (upper - lower).mean(1),
        "interval_score": (upper - lower + 2 / ALPHA * miss).mean(1),
    }


def errors(
    designs: list[str], seeds: list[int], method: str, spec: dict[str, Any], output: str
) -> pd.DataFrame:
    runs = [(design, seed) for design in designs for seed in seeds]
    fits = fit_samples(spec, [draw(*run) for run in runs])
    limits = (fits.get(side, np.nan * fits["truth"]) for side in ("lower", "upper"))
    return pd.DataFrame(runs, columns=["design", "seed"]).assign(
        method=method,
        mse=((fits[output] - fits["truth"]) ** 2).mean(1),
        **interval_scores(fits["truth"], *limits),
        failure=fits["failure"],
    )
