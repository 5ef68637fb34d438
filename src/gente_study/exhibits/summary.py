"""Means over replications. A failed fit is counted beside the mean of the others."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gente_study.root import ROOT
from gente_study.runner.overrides import read_yaml
from gente_study.runner.records import CELL

_PUBLISHED = ROOT / "data" / "published"


def cell_means(records: pd.DataFrame) -> pd.DataFrame:
    """For each cell and method: the mean, the paper's population SD, and the mean's SE."""
    groups = records.groupby([*CELL, "method"], sort=False).mse
    count, failed = groups.size(), groups.size() - groups.count()
    sd = groups.std(ddof=0).where(groups.count() > 1)
    summary = pd.DataFrame({"mean": groups.mean(), "sd": sd, "se": groups.sem()})
    return summary.assign(replications=count, failed=failed).reset_index()


def errors(records: pd.DataFrame, method: str) -> pd.DataFrame:
    """One method's errors: a row for each replication, a column for each cell."""
    own = records[records.method == method]
    cells = pd.MultiIndex.from_frame(own[CELL].drop_duplicates())
    return own.pivot(index="replication", columns=CELL, values="mse")[cells]


class Paired(NamedTuple):
    difference: np.ndarray
    se: np.ndarray

    def sign(self, standard_errors: float = 2.0) -> np.ndarray:
        """−1 or +1 where the difference is clear, 0 for a near tie."""
        return np.where(
            abs(self.difference) > standard_errors * self.se, np.sign(self.difference), 0
        )


def paired(first: Any, second: Any) -> Paired:
    """first − second over the same replications, which are the rows."""
    gaps = pd.DataFrame(np.asarray(first) - np.asarray(second))
    return Paired(gaps.mean(skipna=False).to_numpy(), gaps.sem(skipna=False).to_numpy())


def published_means() -> pd.DataFrame:
    """The 315 distinct means; some stand in several of the paper's tables."""
    table = pd.read_csv(_PUBLISHED / "tables.csv").drop_duplicates([*CELL, "method"])
    return table.rename(columns={"mse_mean": "published", "mse_sd": "published_sd"})


def published_gains() -> pd.DataFrame:
    return pd.read_csv(_PUBLISHED / "gains.csv")


def published_claims() -> dict[str, Any]:
    return read_yaml(_PUBLISHED / "claims.yaml")


def tolerance(published_sd: Any) -> Any:
    """Agreement: one Monte Carlo standard error of the published mean, plus its rounding."""
    return published_sd / 10 + 0.0005
