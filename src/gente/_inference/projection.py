"""The best linear projection of the CATE on some covariates b(X), the first of which is constant.

    β = E[b b′]⁻¹ E[b τ(X)],    so βⱼ = E[aⱼ(X) τ(X)] with a = E[b b′]⁻¹ b

Each coefficient is an average effect with the signed weights aⱼ, and its score is aⱼ times that of
the average (Semenova and Chernozhukov, 2021). The Riesz representer is then balanced again, with
the treatment's interactions with b in the basis. Otherwise the sites' effects would absorb part of
any heterogeneity that the learner has missed.

With an instrument, τ is the conditional LATE and the population is the compliers. Then β solves
E[b × (reduced form − first stage × b′β)] = 0.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gente._base.arrays import Floats
from gente._inference.balancing import Adjustment, Regression, Target
from gente._inference.estimates import Estimate
from gente._inference.scores import Scores, estimate_of


class EffectTerms(NamedTuple):
    """What a projection needs of a kind of treatment. Each array has an entry for every row."""

    scores: Scores  # of the average effect, with the cross-fitted residuals as they are
    basis: Floats  # (n, k): the functions of the treatment that interact with the covariates
    effects: Floats  # (n, k): the treatment's effect on each of those functions
    residual: Floats
    adjustment: Adjustment | None
    inflation: float = 1.0  # see `remainder`
    first_stage: "EffectTerms | None" = None


def _interactions(functions: Floats, covariates: Floats) -> Floats:
    return (functions[:, :, None] * covariates[:, None, :]).reshape(len(functions), -1)


def _weighted_scores(terms: EffectTerms, design: Floats, weights: Floats) -> list[Scores]:
    """The scores of E[a(X) τ(X)], for each column a of `weights`."""
    rows, sampling = terms.scores.rows, terms.scores.residuals.sampling
    adjustment = terms.adjustment or Adjustment(np.empty((len(rows), 0)))
    basis, effects = (_interactions(one, design)[rows] for one in (terms.basis, terms.effects))
    regression = Regression(basis, adjustment.of(rows), terms.residual[rows], sampling.of(rows))
    found = []
    for weight in weights.T:
        scores = terms.scores.times(weight)
        balanced = regression.balance(scores.riesz[rows], Target(weight[rows, None] * effects))
        found.append(scores.balanced(balanced, rows, terms.inflation))
    return found


def _columns(scores: list[Scores], name: str) -> Floats:
    return np.column_stack([getattr(one, name) for one in scores])


def linear_projection(terms: EffectTerms, covariates: Floats) -> list[Estimate]:
    """The intercept, and then the coefficient of each column. The columns are not collinear."""
    rows, count = terms.scores.rows, covariates.shape[1] + 1
    if not terms.scores.identified:
        return [Estimate(np.nan, np.nan, supported=False)] * count
    share = terms.scores.residuals.sampling.weight * rows
    share = share / share.sum()

    # The algebra is done in standard units, and `to_own_units` turns its coefficients back.
    centre = share @ covariates
    unit = np.sqrt(share @ (covariates - centre) ** 2)
    design = np.column_stack([np.ones(len(rows)), (covariates - centre) / unit])
    to_own_units = np.diag(np.append(1, 1 / unit))
    to_own_units[0, 1:] = -centre / unit
    weights = design @ np.linalg.inv(design.T * share @ design)

    moments = _weighted_scores(terms, design, weights @ to_own_units.T)
    mass = mass_with_error = weights @ to_own_units.T
    if terms.first_stage:
        first_stage = _weighted_scores(terms.first_stage, design, mass)
        mass = _columns(first_stage, "score")
        mass_with_error = mass + _columns(first_stage, "further_error")

    # The moments, each scaled to a mass of about 1, are linear in the coefficients.
    scale = np.linalg.norm(to_own_units, axis=1)
    solver = np.linalg.pinv((mass / scale).T * share @ design, 1e-12) / scale
    projected = design @ solver @ (share @ _columns(moments, "score"))
    errors = _columns(moments, "further_error") - mass_with_error * projected[:, None]
    solver = to_own_units @ solver
    combined = (
        one @ solver.T for one in (_columns(moments, "score"), _columns(moments, "riesz"), errors)
    )
    return [
        estimate_of(replace(moment, score=score, riesz=riesz, further_error=error))
        for moment, score, riesz, error in zip(moments, *(one.T for one in combined), strict=True)
    ]
