"""The ATE, ATT, ATC and overlap-weighted ATE, by augmented inverse propensity weighting (AIPW).

Each is an average of the CATE τ(x) = μ₁(x) − μ₀(x), tilted by a function h of the propensity score:

    θ = E[h(e) τ(X)] / E[h(e)]
    score = mass × τ(X) + α × (Y − μ_D(X)),    α = h(e) × (D / e − (1 − D) / (1 − e))
    mass = h(e) + h′(e) × (D − e)

| `on`    | Estimand             | h(e)      | mass     |
| all     | ATE                  | 1         | 1        |
| treated | ATT                  | e         | D        |
| control | ATC                  | 1 − e     | 1 − D    |
| overlap | overlap-weighted ATE | e (1 − e) | (D − e)² |

An estimated e is clipped in α, and α is normalised within each arm (Hájek), so that a few extreme
rows do not dominate.
Sources: Robins, Rotnitzky and Zhao (1994); Hahn (1998); Li, Morgan and Zaslavsky (2018).
"""

import numpy as np

from gente._base.arrays import TINY
from gente._inference.crossfit import CrossFit
from gente._inference.estimates import Estimate, estimate
from gente._inference.scores import Scores, average

POPULATIONS = "all", "treated", "control", "overlap"


def aipw_scores(rows: CrossFit, on: str = "all") -> Scores:
    d, e, unclipped = rows.d, rows.clipped_propensity, rows.propensity
    if on == "all":
        tilt, mass = rows.selection_weight, np.ones(len(d))
    else:
        populations = {
            "treated": [e, d],
            "control": [1 - e, 1 - d],
            "overlap": [unclipped * (1 - unclipped), (d - unclipped) ** 2],
        }
        tilt, mass = rows.compared * np.array(populations[on])  # these lie within the two arms
    mean, riesz = rows.sampling.mean, np.zeros(len(d))
    for sign, weight in {1: tilt * d / e, -1: tilt * (1 - d) / (1 - e)}.items():
        riesz += sign * weight * mean(mass) / (mean(weight) + TINY)
    score, everyone = mass * rows.cate + riesz * rows.residual, np.ones(len(d), bool)
    return Scores(score, mass, riesz, rows.residuals, everyone).within(everyone)


def aipw(rows: CrossFit, on: str = "all") -> Estimate:
    return estimate(average(aipw_scores(rows, on)), rows.residuals)
