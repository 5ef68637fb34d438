"""A method's error on the IHDP or ACIC files."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gente_study.designs.semisynthetic import acic, ihdp
from gente_study.jobs.job import fit_samples


def errors(
    source: str, dataset: str, count: int, method: str, spec: dict[str, Any], output: str
) -> pd.DataFrame:
    load, numbers = {"ihdp": ihdp, "acic": acic}[dataset], range(1, count + 1)
    fits = fit_samples(spec, [load(Path(source), number) for number in numbers])
    rmse = np.sqrt(((fits[output] - fits["truth"]) ** 2).mean(1))
    return pd.DataFrame(
        {
            "dataset": dataset,
            "number": numbers,
            "method": method,
            "rmse": rmse,
            "failure": fits["failure"],
        }
    )
