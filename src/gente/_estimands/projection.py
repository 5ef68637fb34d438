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

import numpy as np

from gente._base.arrays import Floats
from gente._inference.balancing import Regression, Target
from gente._inference.estimates import Estimate
from gente._inference.scores import EffectTerms, Scores, estimate_of


def _interactions(functions: Floats, covariates: Floats) -> Floats:
    return (functions[:, :, None] * covariates[:, None, :]).reshape(len(functions), -1)


def _weighted_scores(terms: EffectTerms, design: Floats, weights: Floats) -> list[Scores]:
    """The scores of E[a(X) τ(X)], for each column a of `weights`."""
    rows, sampling = terms.scores.rows, terms.scores.residuals.sampling
    basis, effects = (_interactions(one, design)[rows] for one in (terms.basis, terms.effects))
    regression = Regression(
        basis, terms.adjustment.of(rows), terms.residual[rows], sampling.of(rows)
    )
    found = []
    for weight in weights.T:
        scores = terms.scores.times(weight)
        balanced = regression.balance(scores.riesz[rows], Target(weight[rows, None] * effects))
        found.append(scores.balanced(balanced, rows, terms.inflation))
    return found


def _standardised(covariates: Floats, share: Floats) -> tuple[Floats, Floats]:
    """A constant and the covariates in standard units, and the map of their coefficients back.

    Indicators are not centred, so that one level without an arm leaves the others estimable.
    """
    mean = share @ covariates
    centre = np.where(np.isin(covariates, (0, 1)).all(0), 0, mean)
    unit = np.sqrt(share @ (covariates - mean) ** 2)
    to_own_units = np.diag(np.append(1, 1 / unit))
    to_own_units[0, 1:] = -centre / unit
    return np.column_stack([np.ones(len(share)), (covariates - centre) / unit]), to_own_units


def linear_projection(terms: EffectTerms, covariates: Floats) -> list[Estimate]:
    """The intercept, and then the coefficient of each column. The columns are not collinear."""
    if not terms.scores.identified:
        return [Estimate(np.nan, np.nan, supported=False)] * (covariates.shape[1] + 1)
    share = terms.scores.residuals.sampling.weight * terms.scores.rows
    share = share / share.sum()
    design, to_own_units = _standardised(covariates, share)
    weights = design @ np.linalg.inv(design.T * share @ design)

    # β solves the mean of (score − mass × b′β) = 0. These arrays are (terms, n).
    moments = _weighted_scores(terms, design, weights)
    score = np.array([one.score for one in moments])
    riesz = np.array([one.riesz for one in moments])
    error = np.array([one.further_error for one in moments])
    mass, mass_error = weights.T, np.zeros(1)
    if terms.first_stage:
        first_stage = _weighted_scores(terms.first_stage, design, weights)
        mass = np.array([one.score for one in first_stage])
        mass_error = np.array([one.further_error for one in first_stage])
    solver = np.linalg.pinv(mass * share @ design)
    error -= (mass + mass_error) * (design @ (solver @ (score @ share)))
    return [
        estimate_of(replace(one, score=row @ score, riesz=row @ riesz, further_error=row @ error))
        for one, row in zip(moments, to_own_units @ solver, strict=True)
    ]
