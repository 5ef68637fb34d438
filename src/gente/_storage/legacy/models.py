"""Where a model of an earlier release differs from today's, so that it answers as it did."""

from collections.abc import Iterable
from functools import cached_property
from typing import cast

import numpy as np
import pandas as pd
import torch

from gente._base.arrays import Floats, Mask
from gente._base.errors import InputError
from gente._base.schema import Document, Schema, record
from gente._data.columns import Categorical, Numeric
from gente._data.encoder import Encoder
from gente._data.labelled import Labelled
from gente._fits.stored import CATEGORY_FIELDS, COVARIATES, ENCODER_FIELDS, ENCODERS
from gente._inference.crossfit import CrossFit
from gente._inference.distributions import DistributionPair
from gente._inference.scores import Scores
from gente._kinds.arms.contrast import ArmContrast
from gente._kinds.arms.fit import ARMS_FIELDS, ArmsFit
from gente._kinds.stored import KINDS
from gente._learners.adaptive import stored
from gente._learners.adaptive.distribution import Distribution
from gente._learners.adaptive.location import Location
from gente._learners.adaptive.model import AdaptiveModel
from gente._learners.folds import FOLDS
from gente._learners.protocol import EffectModel, Pair
from gente._learners.registry import MODELS
from gente._readers.names import label_key, tidy, whole

_LOCATION_FIELDS = stored.LOCATION_FIELDS | {"variance": "typical_jackknife"}


class Categorical01(Categorical):
    def places(self, values: Iterable[object]) -> list[int]:
        """It can hold a full-width key beside its plain twin."""
        values, exact = list(values), {key: i for i, key in enumerate(self.keys)}
        usual = zip(values, super().places(values), strict=True)
        return [exact.get(whole(tidy(value).casefold()), place) for value, place in usual]


class Encoder01(Encoder):
    def as_fitted(self, covariate: Numeric | Categorical, column: Labelled) -> pd.Series:
        """It was fitted to the text of labelled values."""
        as_text = column.recoded(column.text)
        if isinstance(covariate, Categorical):
            return max(as_text, column.codes, key=covariate.count_known)
        texts = pd.Series([label_key(text) for text in column.present().values() if text])
        are_numbers = pd.to_numeric(texts, errors="coerce").notna().all()
        return as_text if are_numbers else column.answered().codes


class Location01(Location):
    """It has the networks alone, and no stack."""

    def _shifted_networks(self, x: np.ndarray) -> np.ndarray:
        return np.clip(self._networks(x, 2, None) + self.shifts[:, None, None, None], *self.bounds)

    def means(self, x: np.ndarray) -> np.ndarray:
        return np.clip(self._blend(None) @ self._shifted_networks(x).mean(2), *self.bounds)

    def cate_variance(self, x: np.ndarray, pair: Pair) -> np.ndarray:
        """The jackknife over folds, plus the stages' disagreement."""
        effects = np.diff(self._shifted_networks(x), axis=0)[0]  # (stages, folds, n)
        blend, each = self._blend(None), effects.mean(1)
        weight = np.sqrt(blend)
        spread = (FOLDS - 1) * effects.var(1) + (each - blend @ each) ** 2
        return weight @ spread / weight.sum() + self.shift_variances[pair]


class Location02(Location):
    """Its `variance` is the mean of the rows' jackknife variances, for each pair of arms."""

    def cate_variance(self, x: np.ndarray, pair: Pair) -> np.ndarray:
        """The average effect's, the jackknife over folds, and the learners' disagreement."""
        stack, learners = self.stack, self._stacked(x, None)
        weight, each = stack.weights.effect, stack.departures(learners, pair).mean(1)
        disagreement = (weight @ each**2 - (weight @ each) ** 2).clip(0)
        jackknife = stack.jackknife(learners, pair) + cast(Floats, self.variance)[pair]
        return 1.5 * self.shift_variances[pair] + 0.6 * jackknife + 0.5 * disagreement


class Model02(AdaptiveModel):
    """Its location is a `Location02`."""


class DistributionOfFormat1(Distribution):
    def curves(self, x: np.ndarray, mean: np.ndarray, arm: int, fold: int | None) -> np.ndarray:
        """They are cut at the bounds before interpolation, and a zero there must stay zero."""
        f, scale = self.shape.coefficients(x, mean, arm, fold), self.location.y_scale
        table = self.shape.family.curve(f, torch.tensor(mean))[0][0].T.numpy()
        curves, bounds = scale.undo(table), self.location.bounds[:: int(np.sign(scale.unit))]
        for bound, limit in zip(bounds, self.support.limits, strict=True):
            curves[table == bound] = limit
        return np.sort(curves, axis=1)


class Model01(AdaptiveModel):
    document: Document  # it is saved again as it was read

    @property
    def has_quantile_intervals(self) -> bool:
        return self.location.binary

    def conditional_qte_limits(self, x: Floats, q: Floats, z: float, pair: Pair) -> Floats:
        kind = AdaptiveModel if self.location.binary else EffectModel
        return kind.conditional_qte_limits(self, x, q, z, pair)


def _read_model(document: Document) -> Model01:
    full: Document = document | {"typical_jackknife": None}
    absent: Document = {"fold_blends": None, "by_fold": []}
    for part in ("mean", "normal_scores", "propensity", "shape"):
        full[part] = document[part] and absent | document[part]
    location = record(Location01, **_LOCATION_FIELDS).read(full)
    distribution = full["shape"] and stored.read_distribution(full["shape"], location)
    if distribution and not full["shape"]["exact"]:
        distribution = DistributionOfFormat1(**vars(distribution))
    model = Model01(location, lambda: distribution)
    model.document = document
    return model


class Contrast01(ArmContrast):
    @cached_property
    def ranks(self) -> Floats:
        return np.stack([self.rows.x[:, 3]] * 2)

    def same_shape_p_value(self) -> float:
        return np.nan

    def randomization_p_value(self, draws: int, seed: int) -> float:
        raise InputError(_NO_OUTCOMES)

    def outcome_scores(self, on: str, group: Mask) -> tuple[Scores, Scores]:
        raise InputError(_NO_OUTCOMES)

    def _distributions(self, on: str, group: Mask) -> DistributionPair:
        raise InputError(_NO_OUTCOMES)


class Fit01(ArmsFit):
    """Its pickle kept no covariates. In their place are both means, the propensity and the rank."""

    def contrast(self, pair: Pair, whole: bool = True) -> ArmContrast:
        rows = self.training_rows()
        means, e = rows.x[:, :2].T, rows.x[:, 2]
        cross_fit = CrossFit(
            rows.outcome.values, rows.assignment, rows.fold, e, means, rows.sampling
        )
        return Contrast01(self.arms[1], rows, self.nuisances, pair, cross_fit, slice(None))

    def given_columns(self, covariate: str) -> Floats:
        raise InputError("This needs the covariates, which gente 0.1 did not keep. Fit again.")


_NO_OUTCOMES = "This needs the outcomes, which gente 0.1 did not keep. Fit again."


def register() -> None:
    KINDS["dose 0.2"] = KINDS["dose"]
    category = record(Categorical01, **CATEGORY_FIELDS)
    COVARIATES["category 0.1"] = Categorical01, category
    ENCODERS["labels"] = Encoder01, record(Encoder01, **ENCODER_FIELDS)
    KINDS["arms 0.1"] = Fit01, record(Fit01, **ARMS_FIELDS)
    location = record(Location02, **_LOCATION_FIELDS)
    MODELS["adaptive 0.2"] = Model02, stored.model_schema(Model02, location)
    MODELS["adaptive 0.1"] = Model01, Schema(lambda model: model.document, _read_model)
