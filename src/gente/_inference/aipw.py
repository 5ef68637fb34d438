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
rows do not dominate. `balancing` then corrects α for the covariates and the sites.
Sources: Robins, Rotnitzky and Zhao (1994); Hahn (1998); Li, Morgan and Zaslavsky (2018).
"""

from dataclasses import replace

import numpy as np

from gente._base.arrays import TINY, Floats, Mask
from gente._inference.balancing import Regression, Target
from gente._inference.crossfit import CrossFit, EveryArm
from gente._inference.estimates import Estimate, estimate
from gente._inference.remainder import remainder_inflation
from gente._inference.scores import Scores, average

POPULATIONS = "all", "treated", "control", "overlap"
# A group is analysed alone if its share of comparisons within sites is this part of the sample's.
_LEAST_WITHIN = 0.75


def _population(rows: CrossFit, on: str) -> tuple[Floats, Floats, Mask | bool]:
    """Each row's mass, its inverse propensity weight, and whether its effect is extrapolated."""
    d, e, lacks = rows.d, rows.propensity, rows.lacks_counterparts
    inverse = 1 / np.choose(d, rows.clipped_propensities)
    if on == "overlap":
        return rows.compared * (d - e) ** 2, rows.compared * abs(d - e), False
    if on == "all":
        return np.ones(len(d)), rows.selection_weight * inverse, lacks[0] | lacks[1]
    arm = int(on == "treated")
    mass = (rows.compared & (d == arm)).astype(float)
    tilt = e if arm else 1 - e
    return mass, np.where(d == arm, 1, tilt * inverse) * rows.compared, lacks[1 - arm]


def _with_other_rows(scores: Scores, arms: EveryArm) -> tuple[Scores, EveryArm]:
    """Let the rows outside the group join the regression, with intercepts of their own.

    A group that cuts across small sites has too few comparisons within them by itself.
    """
    group, count = scores.rows, len(arms.contrast)
    return (
        replace(scores, score=scores.score * group, mass=scores.mass * group, rows=group | True),
        arms._replace(arm=arms.arm + count * ~group, contrast=np.pad(arms.contrast, (0, count))),
    )


def _balanced(scores: Scores, rows: CrossFit) -> Scores:
    if rows.adjustment is None or not scores.identified:
        return scores
    arms = rows.every_arm or EveryArm(rows.d, rows.residual, np.array([-1, 1]))
    clusters, within = rows.sampling.count(scores.rows), rows.sampling.share_within_sites
    if not rows.is_known and within(scores.rows) < _LEAST_WITHIN * within(scores.rows | True):
        scores, arms = _with_other_rows(scores, arms)
    among = scores.rows if rows.every_arm else scores.rows & rows.compared
    regression = Regression(
        basis=np.eye(len(arms.contrast))[arms.arm[among]],
        adjustment=rows.adjustment.of(among),
        residual=arms.residual[among],
        sampling=rows.sampling.of(among),
    )
    # The rows of the regression carry the mass of the whole group.
    weight, mass = rows.sampling.weight, scores.mass[among]
    mass = mass * (weight @ (scores.mass * scores.rows)) / (weight[among] @ mass)
    found = regression.balance(scores.riesz[among], Target(np.outer(mass, arms.contrast)))
    return scores.balanced(found, among, remainder_inflation(rows.remainder, clusters))


def aipw_scores(rows: CrossFit, on: str = "all", group: Mask | None = None) -> Scores:
    """The weights are normalised and balanced within the group."""
    group = np.ones(len(rows.d), bool) if group is None else group
    mass, inverse, extrapolated = _population(rows, on)
    if rows.sampling.site is not None:  # a site with one arm has nothing to compare its rows with
        inverse = inverse * (rows.propensity != rows.d)
    mean, riesz = rows.sampling.mean, np.zeros(len(group))
    scope = group | (rows.adjustment is None)  # weights that are not balanced serve every group
    arms = [inverse * scope * (rows.d == arm) for arm in (0, 1)]
    for sign, weight in zip((-1, 1), arms, strict=True):
        riesz += sign * weight * mean(mass * scope) / (mean(weight) + TINY)
    scores = Scores(
        score=mass * rows.cate + riesz * rows.residual,
        mass=mass,
        riesz=riesz,
        residuals=rows.residuals,
        rows=group,
        identified=all(weight[group].any() for weight in arms),
        extrapolated=extrapolated,
    )
    return _balanced(scores, rows)


def aipw(rows: CrossFit, on: str = "all") -> Estimate:
    scores = aipw_scores(rows, on)
    return estimate(average(scores), scores.residuals)
