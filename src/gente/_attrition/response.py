"""The model of whose outcome is seen, given the covariates, the treatment and any instrument."""

from dataclasses import replace

import numpy as np
import scipy  # loads its slow parts only when they are used

from gente._base import limits
from gente._base.arrays import TINY, Floats, Mask
from gente._base.display import joined
from gente._base.notices import Consequence, Notice
from gente._data.training import Training
from gente._fits.preparation import problem_of_events
from gente._fits.rows import Rows, treatment_columns, with_arms
from gente._inference.overlap import find_gaps
from gente._inference.sites import site_ratios
from gente._inference.weights import raised
from gente._learners.protocol import Learner, out_of_fold_propensities
from gente._learners.scaling import covariate_scale, standard_covariates

_LEAST = 0.02  # no row that is seen stands for more than 50
_UNEVEN_LEVEL = 0.002  # of the test that the arms lose different shares
_UNEVEN_GAP = 0.02  # a smaller difference between those shares is not grave


def _estimated(rows: Rows, data: Training, learner: Learner) -> Floats:
    seen, weight = rows.outcome.seen, rows.sampling.weight
    if np.sum(~seen) < limits.ROWS_IN_AN_ARM:
        return np.ones(len(seen))
    treatment = np.hstack([treatment_columns(one.values) for one in data.causes])
    x = with_arms(standard_covariates(covariate_scale(rows.x), rows.pooled_x), treatment)
    model = learner.fit_propensity(problem_of_events(x, seen, rows, np.arange(len(x)), weight))
    probability, arm = out_of_fold_propensities(model, x, rows.fold)[1], rows.assignment
    probability = probability * np.choose(arm, site_ratios(seen, probability, arm, rows.sampling))
    return raised(probability.clip(max=1), seen, weight)


def _in_a_gap(rows: Rows) -> Mask:
    """The rows in a range of a covariate where their arm has no outcome. A model smooths that."""
    found, seen = np.zeros(len(rows.fold), bool), rows.outcome.seen
    for arm in np.unique(rows.assignment[~seen]):
        own = rows.assignment == arm
        if seen[own].any():
            x, expected = rows.x[own], np.full(own.sum(), seen[own].mean())
            gaps = find_gaps(x, 1 * seen[own], expected, rows.sampling.of(own))
            for gap in (one for one in gaps if one.arm):
                found[own] |= gap.holds(x)
    return found


def with_response(rows: Rows, data: Training, learner: Learner) -> Rows:
    """Give the outcome its probabilities of being seen, whose inverses sum to each arm's rows."""
    if (seen := rows.outcome.seen).all():
        return rows
    arm, weight = rows.assignment, rows.sampling.weight
    probability = _estimated(rows, data, learner)
    probability[np.bincount(arm, ~seen)[arm] == 0] = 1
    probability[seen] = probability[seen].clip(_LEAST)
    stood_for = np.bincount(arm, weight * seen / (probability + TINY)) / np.bincount(arm, weight)
    probability[seen] *= stood_for[arm[seen]]
    probability[_in_a_gap(rows)] = 0
    return replace(rows, outcome=replace(rows.outcome, probability=probability))


def loss_notices(data: Training) -> list[Notice]:
    """The loss in each arm. It is grave if some arm's differs from that of all the others."""
    if not (is_lost := np.isnan(data.y)).any():
        return []
    name, levels, d, *_ = data.assignment
    lost, given = np.bincount(d, is_lost).astype(int), np.bincount(d)
    outcome = joined([repr(one) for one in (data.names.outcome, data.names.event) if one], "or")
    found = f"{outcome} is missing in {is_lost.sum():,} of {len(d):,} rows"
    for own, size in zip(lost, given, strict=True) if levels else ():
        missing, rows = np.array([own, lost.sum() - own]), np.array([size, len(d) - size])
        differs = abs(np.diff(missing / rows)[0]) >= _UNEVEN_GAP
        if differs and scipy.stats.fisher_exact([missing, rows - missing]).pvalue < _UNEVEN_LEVEL:
            each = zip(lost, given, levels, strict=True)
            shares = (f"in {a} of {b} rows ({a / b:.0%}) where it is {c!r}" for a, b, c in each)
            text = (
                f"Outcomes are lost unevenly over {name!r}: {outcome} is missing "
                f"{', and '.join(shares)}. The estimates correct for loss that follows the "
                "covariates and the arm. If it also follows the outcome itself, they are biased."
            )
            return [Notice(text, Consequence.BIASED)]
    text = f"{found}. Those rows stay in the population, and are taken to be missing at random."
    return [Notice(text)]
