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

An arm's mean potential outcome has μ₁ or μ₀ in place of τ, and only that arm's part of α.
`weights` keeps a few extreme estimates of e from dominating α, and `balancing` then corrects α for
the arms' totals, the covariates and the sites.
Sources: Robins, Rotnitzky and Zhao (1994); Hahn (1998); Li, Morgan and Zaslavsky (2018).
"""

from dataclasses import replace

import numpy as np

from gente._base.arrays import Floats, Mask
from gente._inference.balancing import Regression, Target
from gente._inference.crossfit import CrossFit, EveryArm
from gente._inference.estimates import Estimate, estimate
from gente._inference.remainder import remainder_inflation
from gente._inference.scores import EffectTerms, Scores, average

POPULATIONS = "all", "treated", "control", "overlap"
_OWN_ROWS = "control", "treated"  # the populations in which either arm's outcome is observed
_EFFECT = -1, 1  # the signs of the two arms' means in an effect
# A group is analysed alone if its share of comparisons within sites is this part of the sample's.
_LEAST_WITHIN = 0.75


def _population(rows: CrossFit, on: str) -> tuple[Floats, Floats]:
    """Each row's mass, and its inverse propensity weight."""
    d, e = rows.d, rows.propensity
    inverse = 1 / np.choose(d, rows.usable_propensities)
    if on == "overlap":
        return rows.compared * (d - e) ** 2, rows.compared * abs(d - e)
    if on == "all":
        return np.ones(len(d)), rows.selection_weight * inverse
    arm = int(on == "treated")
    mass = (rows.compared & (d == arm)).astype(float)
    tilt = e if arm else 1 - e
    return mass, np.where(d == arm, 1, tilt * inverse) * rows.compared


def _extrapolated(rows: CrossFit, on: str, arm: int) -> Mask | bool:
    """The rows of the target population whose outcome in this arm is extrapolated."""
    return False if on in ("overlap", _OWN_ROWS[arm]) else rows.lacks_counterparts[arm]


def _with_other_rows(scores: Scores, arms: EveryArm) -> tuple[Scores, EveryArm]:
    """Let the rows outside the group join the regression, with intercepts of their own.

    A group that cuts across small sites has too few comparisons within them by itself.
    """
    group, count = scores.rows, len(arms.contrast)
    return (
        replace(scores, score=scores.score * group, mass=scores.mass * group, rows=group | True),
        arms._replace(arm=arms.arm + count * ~group, contrast=np.pad(arms.contrast, (0, count))),
    )


def _every_arm(rows: CrossFit) -> EveryArm:
    return rows.every_arm or EveryArm(rows.d, rows.residual, np.array([-1, 1]))


def _balanced(scores: Scores, rows: CrossFit, signs: tuple[int, int]) -> Scores:
    if not scores.identified:
        return scores
    arms = _every_arm(rows)
    arms = arms._replace(contrast=np.select([arms.contrast < 0, arms.contrast > 0], signs))
    clusters, within = rows.sampling.count(scores.rows), rows.sampling.share_within_sites
    if not rows.is_known and within(scores.rows) < _LEAST_WITHIN * within(scores.rows | True):
        scores, arms = _with_other_rows(scores, arms)
    among = scores.rows if rows.every_arm else scores.rows & rows.compared
    # The rows of the regression carry the mass of the whole group.
    weight, mass = rows.sampling.weight, scores.mass[among]
    mass = mass * (weight @ (scores.mass * scores.rows)) / (weight[among] @ mass)
    target = Target(np.outer(mass, arms.contrast), level=sum(signs) * mass)
    found = Regression(
        basis=np.eye(len(arms.contrast))[arms.arm[among]],
        adjustment=rows.adjustment.of(among),
        residual=arms.residual[among],
        sampling=rows.sampling.of(among),
    ).balance(scores.riesz[among], target)
    return scores.balanced(found, among, remainder_inflation(rows.remainder, clusters))


def _unbalanced(rows: CrossFit, on: str, group: Mask, signs: tuple[int, int]) -> Scores:
    """The scores of signs[0] × the control's mean + signs[1] × the treated arm's."""
    mass, inverse = _population(rows, on)
    if rows.sampling.site is not None:  # a site with one arm has nothing to compare its rows with
        inverse = inverse * (rows.propensity != rows.d)
    arms, riesz = [arm for arm in (0, 1) if signs[arm]], np.choose(rows.d, signs) * inverse * group
    extrapolated = np.any([_extrapolated(rows, on, arm) & group for arm in arms], axis=0)
    return Scores(
        score=mass * (signs[0] * rows.means[0] + signs[1] * rows.means[1]) + riesz * rows.residual,
        mass=mass,
        riesz=riesz,
        residuals=rows.residuals,
        rows=group,
        identified=all(riesz[rows.d == arm].any() for arm in arms) and bool(mass[group].any()),
        extrapolated=extrapolated,
    )


def _scores(rows: CrossFit, on: str, group: Mask, signs: tuple[int, int]) -> Scores:
    return _balanced(_unbalanced(rows, on, group, signs), rows, signs)


def aipw_scores(rows: CrossFit, on: str = "all", group: Mask | None = None) -> Scores:
    """The weights are balanced within the group."""
    if group is not None and not group.all():
        return _scores(rows, on, group, _EFFECT)
    if on not in rows.solved:
        rows.solved[on] = _scores(rows, on, np.ones(len(rows.d), bool), _EFFECT)
    return rows.solved[on]


def mean_scores(rows: CrossFit, on: str, group: Mask, arm: int) -> Scores:
    """The scores of one arm's mean potential outcome. Among its own rows that is their mean."""
    if on != _OWN_ROWS[arm]:
        return _scores(rows, on, group, (1 - arm, arm))
    mass = _population(rows, on)[0] * group
    return Scores(mass * rows.y, mass, mass, rows.residuals, group, identified=bool(mass.any()))


def outcome_scores(
    rows: CrossFit, on: str, group: Mask, control: Scores | None = None
) -> tuple[Scores, Scores]:
    """The scores of the control's mean potential outcome, and of the treated arm's.

    One mean is the other moved by the effect, so that the two differ by exactly its estimate.
    Several contrasts may share the scores of the `control`.
    """
    effect = aipw_scores(rows, on, group)

    def moved(mean: Scores, to: int) -> Scores:
        if not (effect.identified and mean.identified):
            return mean_scores(rows, on, group, to)
        found = effect.times(2 * to - 1).plus(mean)
        return replace(found, extrapolated=_extrapolated(rows, on, to))

    if on == "treated":
        treated = mean_scores(rows, on, group, 1)
        return moved(treated, 0), treated
    control = control or mean_scores(rows, on, group, 0)
    return control, moved(control, 1)


def effect_terms(rows: CrossFit) -> EffectTerms:
    everyone, arms = np.ones(len(rows.d), bool), _every_arm(rows)
    contrast = np.unique(arms.contrast)  # any further arms share one indicator
    return EffectTerms(
        scores=_unbalanced(rows, "all", everyone, _EFFECT),
        basis=(arms.contrast[arms.arm, None] == contrast).astype(float),
        effects=np.tile(contrast, (len(everyone), 1)),
        residual=arms.residual,
        adjustment=rows.adjustment,
        inflation=remainder_inflation(rows.remainder, rows.sampling.count(everyone)),
    )


def aipw(rows: CrossFit, on: str = "all") -> Estimate:
    scores = aipw_scores(rows, on)
    return estimate(average(scores), scores.residuals)
