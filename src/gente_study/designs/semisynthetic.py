"""IHDP and ACIC 2016: real covariates with simulated outcomes, so the effect is known."""

from pathlib import Path

import numpy as np
import pandas as pd

from gente_study.designs.sample import Sample, Units, standardised


def _split(units: Units, seed: int) -> Sample:
    held_out = np.arange(len(units.y)) % 5 == 0
    return standardised(units.take(~held_out), units.take(held_out), seed)


def ihdp(folder: Path, number: int) -> Sample:
    table = np.loadtxt(folder / "ihdp" / f"ihdp_npci_{number}.csv", delimiter=",")
    d, y, _, mu0, mu1 = table[:, :5].T
    return _split(Units(table[:, 5:], d.astype(int), y, (mu1 - mu0)[:, None]), number)


def acic(folder: Path, number: int) -> Sample:
    x = pd.get_dummies(pd.read_csv(folder / "acic2016" / "x.csv")).to_numpy(float)
    table = pd.read_csv(folder / "acic2016" / f"zymu_{number}.csv")
    y, theta = np.where(table.z == 1, table.y1, table.y0), (table.mu1 - table.mu0).to_numpy()
    return _split(Units(x, table.z.to_numpy(), y, theta[:, None]), number)
