"""IHDP and ACIC 2016: real covariates with simulated outcomes, so the effect is known.

The seed is the file's number, and the file decides the number of rows.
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
