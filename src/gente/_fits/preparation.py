"""Prepare a screened sample for its learner: the rules for its sites, clusters and folds."""

import numpy as np
import pandas as pd

from gente._base.arrays import Floats, Integers, Mask
from gente._data.sites import MANY_CATEGORIES, lie_within
from gente._data.training import Training
from gente._fits.rows import Rows, treatment_columns
from gente._inference.balancing import MOST_COVARIATES
from gente._inference.outcome import Outcome
from gente._inference.sampling import Sampling
from gente._inference.sites import site_effects
from gente._learners.folds import FOLDS, assign_folds
from gente._learners.protocol import Problem
from gente._learners.scaling import is_binary

_SMALL_SITE = 50  # rows on average; in a larger site, one row hardly moves its level


def _with_sites(given: Sampling, data: Training) -> Sampling:
    """A stratum that is too small for two units in each arm, such as a pair, becomes a cluster.

    The variance within one of its arms cannot be estimated (Imai, King and Nall, 2009).
    """
    if (sites := data.sites) is None:
        return given
    cluster = given.cluster
    if sites.are_strata and lie_within(cluster, sites.codes):
        units = np.bincount(sites.codes[np.unique(cluster, return_index=True)[1]])
        is_small = units[sites.codes] < 2 * max(2, len(data.assignment.levels))
        joined = pd.factorize(np.where(is_small, -1 - sites.codes, cluster))[0]
        cluster = joined if joined.max() + 1 >= FOLDS else cluster
    return Sampling(given.weight, cluster, sites.codes)


def _kept_whole(sampling: Sampling, data: Training) -> Integers | None:
    """The groups that folds keep whole. A site that is a covariate is split, to be learnt."""
    sites, cluster = data.sites, sampling.cluster
    if sites and sites.covariate is not None and np.array_equal(cluster, sites.codes):
        return None
    return None if data.cluster is None and cluster.max() + 1 == len(cluster) else cluster


def _small_site_columns(data: Training) -> Integers:
    """Those of the sites, and of any further small categories that the weights balance in full."""
    found, rows = list[int](), len(data.y)
    are_balanced = data.propensities is None and data.x.shape[1] <= min(MOST_COVARIATES, rows / 22)
    for name, block in data.encoder.blocks().items():
        count = block.stop - block.start
        is_site = data.sites is not None and name == data.sites.covariate
        if rows < _SMALL_SITE * count and (is_site or (are_balanced and count >= MANY_CATEGORIES)):
            found += range(block.start, block.stop)
    return np.array(found, int)


def rows_of(data: Training, seed: int) -> Rows:
    given = data.sampling
    sampling = _with_sites(given, data)
    # Each fold gets its share of each arm, and of each arm's missing outcomes.
    cells = data.assignment.values + 0.5 * np.isnan(data.y)
    replaced = np.nonzero(data.tame_x != data.x)
    return Rows(
        row_index=data.used.index,
        used=data.used.to_numpy(),
        x=data.tame_x,
        outcome=Outcome(data.y),
        treatment=data.treatment.values,
        assignment=data.assignment.values,
        fold=assign_folds(cells, _kept_whole(sampling, data), seed),
        sampling=sampling,
        known=data.propensities,
        possible=data.overlap.possible(data.x),
        seed=seed,
        given_cluster=given.cluster,
        small_site_columns=_small_site_columns(data),
        outliers=np.column_stack([*replaced, data.x[replaced]]),
    )


def problem_of(sample: Training, rows: Rows) -> Problem:
    """The learner does not train on an outlying outcome, so it cannot bend other rows' effects."""
    sites, seen, y = sample.sites, rows.outcome.seen, sample.tame_y
    some = slice(None) if seen.all() else seen
    treatment, sampling = treatment_columns(rows.treatment)[some], rows.sampling.of(seen)
    offset, effects = np.zeros(len(y)), (1.0, 1.0)
    if sites and sites.covariate is None and not is_binary(y[some]):
        offset[some] = site_effects(y[some], rows.standard_x[some], treatment, sampling)
    if sample.cluster is not None and _kept_whole(rows.sampling, sample) is not None:
        everyone = Sampling(rows.sampling.weight, rows.given_cluster)
        pooled, linear = everyone.of(seen), np.column_stack([rows.x[some], treatment])
        residual = pooled.partial_out((y - offset)[some], linear)
        effects = pooled.design_effect(residual), everyone.design_effect(rows.assignment)
    return Problem(
        x=rows.x,
        d=rows.assignment,
        y=y,
        seed=rows.seed,
        fold=rows.fold,
        weight=rows.sampling.weight * ((y == rows.outcome.values) | ~seen),
        propensities=rows.known,
        design_effects=effects,
        offset=offset,
    )


def problem_of_events(
    x: Floats, events: Mask, rows: Rows, some: Integers, weight: Floats
) -> Problem:
    """For a model of the probability that something happens, to these rows or their copies."""
    d, sampling = events.astype(int), Sampling(weight, rows.sampling.cluster[some])
    effect = sampling.design_effect(d) if rows.sampling.cluster.max() + 1 < len(rows.fold) else 1.0
    return Problem(x, d, 1.0 * d, rows.seed, rows.fold[some], weight, design_effects=(1.0, effect))
