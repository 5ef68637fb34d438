"""What a learner is given, and what the rest of the package may ask of the model that it fits.

A new learner subclasses `Learner` and `NuisanceModel`, and writes their abstract methods. The
others have defaults. `registry` lists the models that can be saved.

Covariates x are (n, p), as the encoder gives them. Results for every arm are (arms, n).
"""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from gente._base.arrays import Floats, Integers, chunks
from gente._engine.workers import workers
from gente._learners.conditional import ConditionalDistributions
from gente._learners.scaling import covariate_scale, standard_covariates
from gente._learners.support import Support

Pair = tuple[int, int]  # an effect is the second arm's outcome less the first's
_CHUNK = 16_384  # rows evaluated at once


class Problem(NamedTuple):
    x: Floats
    d: Integers  # each row's arm; the control is 0
    y: Floats  # NaN where it was not seen; a learner of outcomes is given no such row
    seed: int
    fold: Integers  # each row's, for cross-fitting
    weight: Floats  # each row's sampling weight, at any scale
    propensities: Floats | None = None  # (arms, n), where the design fixes them
    # How many times the clusters inflate the variance of the outcome, and of the treatment.
    design_effects: tuple[float, float] = 1.0, 1.0
    needs_quantiles: bool = True
    # The part of each outcome that comes from its site, which is not among the covariates. A
    # learner may take it away while it fits the means.
    offset: Floats = np.zeros(1)

    def with_outcomes(self) -> "Problem":
        if (seen := ~np.isnan(self.y)).all():
            return self
        return self._replace(
            x=self.x[seen],
            d=self.d[seen],
            y=self.y[seen],
            fold=self.fold[seen],
            weight=self.weight[seen],
            propensities=None if self.propensities is None else self.propensities[:, seen],
            offset=np.broadcast_to(self.offset, len(seen))[seen],
        )


class OutOfFold(NamedTuple):
    """Each row's nuisance estimates, from the models that did not train on its fold."""

    means: Floats
    propensities: Floats
    distributions: Callable[[], ConditionalDistributions]  # computed only when they are needed


class PropensityModel(Protocol):
    @abstractmethod
    def propensities(self, x: Floats, fold: int | None = None) -> Floats:
        """Each arm's propensity score. With `fold`, only models that held it out are used."""


class EffectModel(PropensityModel, Protocol):
    """Predictions for new rows."""

    @abstractmethod
    def cate(self, x: Floats, pair: Pair) -> Floats:
        """The conditional average treatment effect."""

    @abstractmethod
    def quantiles(self, x: Floats, q: Floats, arm: int) -> Floats:
        """The arm's conditional quantiles, (n, L), at levels of shape (L,) or (n, L)."""

    def conditional_qte(self, x: Floats, q: Floats, pair: Pair) -> Floats:
        return self.quantiles(x, q, pair[1]) - self.quantiles(x, q, pair[0])

    def cate_se(self, x: Floats, pair: Pair) -> Floats:
        return np.full(len(x), np.nan)

    @property
    def has_quantile_intervals(self) -> bool:
        return False

    def conditional_qte_limits(self, x: Floats, q: Floats, z: float, pair: Pair) -> Floats:
        """Lower and upper limits at z standard errors: (n, 2, len(q))."""
        return np.full((len(x), 2, len(q)), np.nan)

    @property
    def binary_values(self) -> tuple[float, float] | None:
        """The outcome's two values, if it has only two."""
        return None

    def clip_effects(self, effects: Floats) -> Floats:
        """An effect on a binary outcome cannot exceed the gap between its two values."""
        largest = np.ptp(self.binary_values) if self.binary_values else np.inf
        return np.clip(effects, -largest, largest)


class NuisanceModel(EffectModel, Protocol):
    """A cross-fitted model, which supplies the nuisance estimates of inference."""

    @abstractmethod
    def means(self, x: Floats) -> Floats:
        """Each arm's outcome regression."""

    @abstractmethod
    def out_of_fold(self, x: Floats, fold: Integers, known: Floats | None = None) -> OutOfFold:
        """For the training rows, whose covariates may have been changed, as by setting a dose.

        `known` holds the design's propensity scores, for a model whose means make use of them.
        """

    def cate(self, x: Floats, pair: Pair) -> Floats:
        control, treated = self.means(x)[list(pair)]
        return self.clip_effects(treated - control)

    def floor_cate_se(self, pair: Pair, se: float) -> None:
        """Take note of the average effect's standard error. No row's CATE is known better."""

    def clip_means(self, means: Floats) -> Floats:
        """Keep means within the values that the outcome can take."""
        return means.clip(*self.binary_values) if self.binary_values else means

    def shift_means(self, amounts: Floats) -> None:
        """Move each arm's predictions for new rows, to agree with an estimate that knows more."""

    @property
    def support(self) -> Support:
        """The map from continuous quantile curves to the values that the outcome can take."""
        return Support()

    def latent_quantiles(self, x: Floats, q: Floats, arm: int) -> Floats:
        """The quantiles before that map."""
        return self.quantiles(x, q, arm)

    def standardise(self, x: Floats) -> Floats:
        """The training covariates in standard units."""
        return standard_covariates(covariate_scale(x), x)

    def pooled_residuals(self, x: Floats, y: Floats, weight: Floats) -> Floats:
        """The outcome's residuals from a fit that never sees the treatment."""
        design, root = np.column_stack([np.ones(len(y)), self.standardise(x)]), np.sqrt(weight)
        return y - design @ np.linalg.lstsq(design * root[:, None], y * root)[0]


class Learner(Protocol):
    @abstractmethod
    def fit(self, problems: Sequence[Problem]) -> Sequence[NuisanceModel]:
        """One model for each problem. They come together so that a learner can batch them."""

    def fit_propensity(self, problem: Problem) -> PropensityModel:
        """For when the propensity scores alone are needed."""
        return self.fit([problem._replace(y=np.nan_to_num(problem.y))])[0]


def by_fold(fold: Integers) -> list[Integers]:
    """Row numbers, in chunks that each lie within one fold."""
    return [some for k in np.unique(fold) for some in chunks(np.flatnonzero(fold == k), _CHUNK)]


def out_of_fold_propensities(model: PropensityModel, x: Floats, fold: Integers) -> Floats:
    parts = by_fold(fold)
    with workers("cpu", 1):
        found = [model.propensities(x[rows], fold[rows[0]]) for rows in parts]
    return np.hstack(found)[:, np.argsort(np.concatenate(parts))]
