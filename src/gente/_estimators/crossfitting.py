"""From a screened sample to the learner's problem, and from its held-out rows to a fit."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import ndtri

from gente._base.errors import warn
from gente._data.training import Training
from gente._estimators.distributions import Distributions, Learnt
from gente._estimators.fits import AdaptiveFit, by_chunks
from gente._estimators.population import Population
from gente._estimators.screening import Screening, sampling_of, treatment_of
from gente._estimators.tables import Found, reach_of
from gente._inference.averages import average, scores
from gente._inference.crossfit import CrossFit
from gente._inference.estimates import estimate
from gente._inference.overlap import Overlap, is_poor
from gente._learners.adaptive.model import Trained
from gente._learners.problem import Law, Problem


def problem_of(data: Training, seen: Screening, seed: int) -> Problem:
    """The learners do not train on a wild outcome, so it cannot bend other rows' effects."""
    sampling, redundancy = sampling_of(data), (1.0, 1.0)
    if data.cluster is not None:
        residual = sampling.partial_out(seen.y, np.column_stack([seen.x, treatment_of(data)]))
        redundancy = sampling.redundancy(residual), sampling.redundancy(data.d)
    weight = sampling.weight * seen.ordinary
    return Problem(seen.x, data.d, seen.y, seed, weight, data.cluster, data.chances, redundancy)


def _cross_fit(data: Training, overlap: Overlap, trained: Trained) -> CrossFit:
    propensity, known = trained.rows.chances[1].copy(), data.chance is not None
    for group in () if known else overlap.one_arm:
        propensity[group.holds(data.x)] = group.arm  # a network smooths over such a group
    fold, means = trained.rows.fold, trained.means()
    return CrossFit(data.y, data.d, fold, propensity, means, sampling_of(data), known)


def _poor_overlap(data: Training, overlap: Overlap, law: Law) -> Iterator[str]:
    flagged = overlap.poor(data.x, by_chunks(law.propensity, data.x))
    if is_poor(flagged, sampling_of(data)):
        yield (
            f"Poor overlap: about {flagged.mean():.0%} of rows were almost certain to be treated, "
            "or not to be. Few rows like them are seen in the other arm, so their effects "
            "are extrapolated, and the intervals can be too narrow. The effect on the overlap "
            "rests on the other rows."
        )


def se_of_interval(found: Found) -> float:
    """Read off the 95% interval's wider side; zero if that is unbounded."""
    margin = abs(np.subtract(found.interval(0.05), found.value)).max()
    return float(margin / ndtri(0.975)) if np.isfinite(margin) else 0.0


def least_se(rows: CrossFit) -> float:
    """That of the effect on the overlap, which the data pin down best."""
    return se_of_interval(estimate(average(rows, scores(rows, "overlap")), rows.noise))


def _learnt(trained: Trained) -> Learnt:
    return Learnt(trained.laws(), trained.rows.x, trained.effect_variance(), trained.seed)


def two_arm_fit(data: Training, seen: Screening, trained: Trained) -> AdaptiveFit:
    rows = _cross_fit(data, seen.overlap, trained)
    late = list(_poor_overlap(data, seen.overlap, trained.model))
    for notice in late:
        warn(notice)
    trained.model.allow_for(least_se(replace(rows, y=seen.y)))
    reach = reach_of(data.y)
    laws = Distributions(rows, partial(_learnt, trained), data.arms.treated, reach)
    return AdaptiveFit(
        law=trained.model,
        encoder=data.encoder,
        arms=data.arms,
        n_used=len(data.y),
        overlap=seen.overlap,
        notices=seen.notices + late,
        averages=[estimate(average(rows, scores(rows)), rows.noise)],
        population=Population(data.used, rows, laws.ranks, data.arms.treated, reach, laws),
        reach=reach,
    )
