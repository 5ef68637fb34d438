"""Designs on outside data, which the config's `outside_data` names.

IHDP and ACIC 2016 have real covariates with simulated outcomes, and the seed is the file's number.
The file decides their number of rows.
"""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

from gente_study.designs.sample import Draw
from gente_study.designs.splits import seed_of, standardised


def _every_fifth_held_out(x: np.ndarray, **columns: Any) -> Draw:
    held_out = np.arange(len(x)) % 5 == 0
    return standardised(np.flatnonzero(~held_out), np.flatnonzero(held_out), x, **columns)


def ihdp(rng: Generator, n: int, folder: Path) -> Draw:
    table = np.loadtxt(folder / f"ihdp_npci_{seed_of(rng)}.csv", delimiter=",")
    d, y, _, mu0, mu1 = table[:, :5].T
    return _every_fifth_held_out(table[:, 5:], d=d, y=y, effect=mu1 - mu0)


def acic(rng: Generator, n: int, folder: Path) -> Draw:
    x = pd.get_dummies(pd.read_csv(folder / "x.csv")).to_numpy(float)
    table = pd.read_csv(folder / f"zymu_{seed_of(rng)}.csv")
    y, effect = np.where(table.z == 1, table.y1, table.y0), (table.mu1 - table.mu0).to_numpy()
    return _every_fifth_held_out(x, d=table.z.to_numpy(), y=y, effect=effect)


def pensions(rng: Generator, n: int, folder: Path) -> Draw:
    """Real net financial assets, for `n` of the households. No effect is known, or scored."""
    table = pd.read_stata(folder / "sipp1991.dta")
    table = table.iloc[rng.permutation(len(table))[:n]]
    x = table[["age", "inc", "educ", "fsize", "marr", "twoearn", "db", "pira", "hown"]]
    question = {"quantiles": [0.05, 0.1, 0.25, 0.4, 0.5, 0.6, 0.75, 0.9, 0.95]}
    return {"x": x, "d": table.e401, "y": table.net_tfa, "effect": 0, "question": question}
