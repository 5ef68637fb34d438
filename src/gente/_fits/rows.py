"""The training rows, as the learners and inference take them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from gente._base.arrays import TINY, Floats, Integers, Mask
from gente._inference.balancing import Adjustment, most_imbalanced
from gente._inference.crossfit import ArmsCrossFit
from gente._inference.outcome import Outcome
from gente._inference.overlap import without_counterparts
from gente._inference.remainder import Nuisances, relative_remainder
from gente._inference.sampling import Sampling
from gente._inference.sites import site_penalty, site_propensities, sites_without_an_arm
from gente._learners.folds import FOLDS
from gente._learners.scaling import covariate_scale, standard_covariates

_MOST_PRODUCTS = 60
_REMAINDER_ROWS = 4000  # are enough to see how far two folds disagree


@dataclass(frozen=True)
class Rows:
    """All that is needed to make the cross-fitted nuisance estimates again from a fitted model."""

    row_index: pd.Index  # of every row that was given
    used: Mask  # which of those are in the fit
    x: Floats
    outcome: Outcome
    treatment: np.ndarray  # each row's arm, or its dose
    assignment: Integers  # the level that has a propensity score, as in `Training`
    fold: Integers
    sampling: Sampling
    known: Floats | None  # the design's own propensity scores
    possible: Mask  # (levels, n): false where no comparable row had that level
    seed: int
    given_cluster: Integers  # `sampling` joins the clusters of a pair, and these are as they were
    small_site_columns: Integers  # the columns of x that tell small sites apart
    # (k, 3): the row, the column and the given value of each far outlier that x does not hold.
    outliers: Floats = field(default_factory=lambda: np.empty((0, 3)))

    def given_x(self, columns: slice) -> Floats:
        """These columns of the encoded covariates, with any far outliers back in their places."""
        if not len(self.outliers):
            return self.x[:, columns]
        x = self.x[:, columns].copy()
        row, column = self.outliers[:, :2].astype(int).T
        own = (columns.start <= column) & (column < columns.stop)
        x[row[own], column[own] - columns.start] = self.outliers[own, 2]
        return x

    @cached_property
    def standard_x(self) -> Floats:
        return standard_covariates(covariate_scale(self.x), self.x)

    @cached_property
    def pooled_x(self) -> Floats:
        """The covariates, with every row at an average site if the sites are small.

        A small site's out-of-fold level is the mean of its other rows, which within the site falls
        as the row's own outcome rises. So the nuisances leave it to the site's fixed effect.
        """
        if not len(columns := self.small_site_columns):
            return self.x
        x = self.x.copy()
        x[:, columns] = x[:, columns].mean(0)
        return x

    @cached_property
    def adjustment(self) -> Adjustment:
        x = most_imbalanced(self.standard_x, treatment_columns(self.assignment), self.sampling)
        return Adjustment(x, randomised=self.known is not None)

    def adjustment_for(self, residual: Floats) -> Adjustment:
        """In an experiment, sites get random effects, whose penalty depends on the residuals."""
        if self.known is None or self.sampling.site is None:
            return self.adjustment
        penalty = site_penalty(residual, treatment_columns(self.assignment), self.sampling)
        return self.adjustment._replace(site_penalty=penalty)

    def remainder(self, y: Floats, predict: Callable[[Floats, Integers], Nuisances]) -> float:
        """`predict` takes covariates, and for each row the fold whose learners are to be used."""
        if self.known is not None:
            return 0.0
        some = np.random.default_rng(0).random(len(y)) < _REMAINDER_ROWS / len(y)
        x, fold = self.pooled_x[some], self.fold[some]
        own, other = (predict(x, folds) for folds in (fold, (fold + 1) % FOLDS))
        linear = np.column_stack([np.eye(FOLDS)[fold], self.adjustment.covariates[some]])
        sampling = self.sampling.of(some)
        return relative_remainder(y[some], self.assignment[some], own, other, linear, sampling)

    def cross_fit(
        self,
        outcome: Outcome,
        means: Floats,
        propensities: Floats,
        remainder: float = 0.0,
        y: Floats | None = None,
    ) -> ArmsCrossFit:
        """Known propensity scores replace estimated ones. A level that cannot occur gets zero.

        `y` is the completed outcome, if `means` do not complete it.
        """
        d, sampling, lacks_counterparts = self.assignment, self.sampling, ~self.possible
        y = outcome.completed(np.choose(d, means), sampling) if y is None else y
        shares = np.bincount(d)[:, None] / len(d)
        if self.known is None:
            propensities = (propensities + TINY) * self.possible  # a model smooths over a gap
            propensities /= propensities.sum(0)
            lacks_counterparts |= without_counterparts(propensities, shares)
            propensities = site_propensities(propensities, d, sampling)
        else:
            propensities = self.known
        lacks_counterparts |= sites_without_an_arm(d, sampling)
        return ArmsCrossFit(
            y=y,
            d=d,
            fold=self.fold,
            propensities=propensities,
            means=means,
            sampling=sampling,
            is_known=self.known is not None,
            adjustment=self.adjustment_for(y - np.choose(d, means)),
            lacks_counterparts=lacks_counterparts,
            remainder=remainder,
            outcome=outcome,
        )


def treatment_columns(values: np.ndarray) -> Floats:
    """(n, k): an indicator for each arm but the control, or a dose in standard units."""
    if values.dtype.kind == "f":
        return ((values - values.mean()) / values.std())[:, None]
    return np.eye(values.max() + 1)[values, 1:]


def with_arms(x: Floats, treatment: Floats) -> Floats:
    """The covariates and the treatment's columns, for a model of whether an outcome is seen.

    Unless they would be many, their products join them, since a regression cannot form those.
    """
    columns = [x, treatment]
    if x.shape[1] * treatment.shape[1] <= _MOST_PRODUCTS:
        columns += [x * (one[:, None] - 0.5) for one in treatment.T]
    return np.hstack(columns)
