"""The R-score: how much of the outcome a CATE explains, beyond what a constant effect does.

    loss(τ) = E[(Y − m(X) − Σ_a τ_a(X) × (1{D = a} − e_a(X)))²]
    R-score = 1 − loss(τ̂) / the least loss of a constant τ

The loss is that of Nie and Wager (2021), and the score is defined as by EconML's `RScorer`.
"""

import numpy as np

from gente._base.arrays import Floats
from gente._inference.crossfit import ArmsCrossFit


def r_score(rows: ArmsCrossFit, cates: Floats) -> float:
    """`cates` are each arm's against the control, (n, arms − 1), and owe nothing to these rows."""
    outcome = rows.y - np.sum(rows.propensities * rows.means, axis=0)
    treatment = (np.eye(len(rows.means))[rows.d] - rows.propensities.T)[:, 1:]
    root = np.sqrt(rows.sampling.weight)
    constant = np.linalg.lstsq(treatment * root[:, None], outcome * root)[0]

    def loss(effects: Floats) -> Floats:
        return rows.sampling.mean((outcome - np.sum(effects * treatment, axis=1)) ** 2)

    return float(1 - loss(cates) / loss(constant))
