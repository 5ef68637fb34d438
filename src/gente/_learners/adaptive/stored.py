"""The adaptive model in the model file."""

import numpy as np

from gente._base.schema import INLINE, TUPLE, Document, Field, Schema, list_of, optional, record
from gente._engine.layers import LAYERS
from gente._learners.adaptive.cate_variance import CateVariance
from gente._learners.adaptive.distribution import Distribution, limits_of
from gente._learners.adaptive.heavy_tails import NormalScoresFit, Smearing
from gente._learners.adaptive.location import Location
from gente._learners.adaptive.model import AdaptiveModel, AdaptivePropensity
from gente._learners.adaptive.path import Path
from gente._learners.adaptive.propensity import Propensity, StackedPropensity
from gente._learners.adaptive.rules import Rules
from gente._learners.adaptive.shape import Quantiles, Shape
from gente._learners.adaptive.stacking import Regressions, Stack, StackWeights
from gente._learners.scaling import Scale
from gente._learners.support import Support

_NETWORKS = record(Path, weights=("layers", LAYERS), blend="blend", fold_blends="fold_blends")
_SMEARING = record(Smearing, means="smeared", share="share")
_NORMAL_SCORES = record(
    NormalScoresFit,
    path=(INLINE, _NETWORKS),
    smearing=(INLINE, _SMEARING),
    fold_smearings=("by_fold", list_of(_SMEARING)),
)
_RULES = record(
    Rules,
    arms="arms",
    column="column",
    cut="cut",
    slope="slope",
    coefficient="coefficient",
    errors="errors",
)
_WEIGHTS = record(StackWeights, marginal="pooled_weights", effect="effect_weights")
_STACK = record(
    Stack,
    regressions=(
        INLINE,
        record(
            Regressions,
            mixed=("rules", list_of(_RULES)),
            separate_arms=("separate_arms", list_of(_RULES)),
        ),
    ),
    averages="averages",
    weights=(INLINE, _WEIGHTS),
    fold_weights=("by_fold", list_of(_WEIGHTS)),
)
_VARIANCE = record(
    CateVariance, draw_centres="draw_centres", typical="typical", arm_sizes="arm_rows"
)
_STACKED_PROPENSITY = record(
    StackedPropensity,
    networks=(INLINE, _NETWORKS),
    coefficients="logistic",
    weights="stack_weights",
    intercepts="intercepts",
)


def _write_propensity(value: Propensity) -> object:
    if isinstance(value, np.ndarray):
        return value
    return (_NETWORKS if isinstance(value, Path) else _STACKED_PROPENSITY).write(value)


def _read_propensity(stored: Document | np.ndarray) -> object:
    if isinstance(stored, np.ndarray):
        return stored
    return (_STACKED_PROPENSITY if "logistic" in stored else _NETWORKS).read(stored)


_PROPENSITY = Schema(_write_propensity, _read_propensity)
_X_SCALE = record(Scale, centre="x_centre", unit="x_unit")
LOCATION_FIELDS: dict[str, Field] = {
    "x_scale": (INLINE, _X_SCALE),
    "y_scale": (INLINE, record(Scale, centre="y_centre", unit="y_unit")),
    "extent": ("y_range", TUPLE),
    "bounds": ("bounds", Schema(np.array, lambda stored: tuple(map(float, stored)))),
    "binary": "two_valued",
    "outcome": ("mean", _NETWORKS),
    "normal_scores": ("normal_scores", optional(_NORMAL_SCORES)),
    "propensity": ("propensity", _PROPENSITY),
    "stack": ("stack", optional(_STACK)),
    "variance": ("variance", _VARIANCE),
    "shifts": "shifts",
    "shift_variances": "shift_variances",
    "fold_shifts": "fold_shifts",
}


def write_distribution(distribution: Distribution) -> Document:
    document = _NETWORKS.write(distribution.shape.path) | {
        "rises": distribution.shape.family.rises,
        "whole_numbers": distribution.support.whole,
        "latent_knots": distribution.support.latent,
        "outcome_knots": distribution.support.values,
        "arm_rows": distribution.arm_sizes,
    }
    if not distribution.undetected:  # it comes from a release that had none of these keys
        return document
    return document | {
        "centres": distribution.shape.centres,
        "keeps_means": distribution.keeps_means,
        "undetected": distribution.undetected,
    }


def read_distribution(stored: Document, location: Location) -> Distribution:
    rises, centres = stored["rises"], stored.get("centres")
    family = Quantiles(rises, location.bounds) if centres is None else Quantiles(rises, moves=True)
    shape = Shape(family, _NETWORKS.read(stored), centres)
    knots = stored["latent_knots"], stored["outcome_knots"]
    support = Support(limits_of(location), stored["whole_numbers"], *knots)
    later = {key: stored[key] for key in ("undetected", "keeps_means") if key in stored}
    return Distribution(location, shape, support, stored["arm_rows"], **later)


def model_schema(kind: type[AdaptiveModel], of_location: Schema) -> Schema:
    def write(model: AdaptiveModel) -> Document:
        shape = model.distribution and write_distribution(model.distribution)
        return of_location.write(model.location) | {"shape": shape}

    def read(stored: Document) -> AdaptiveModel:
        location = of_location.read(stored)
        distribution = stored["shape"] and read_distribution(stored["shape"], location)
        return kind(location, lambda: distribution)

    return Schema(write, read)


MODEL = model_schema(AdaptiveModel, record(Location, **LOCATION_FIELDS))
PROPENSITY_MODEL = record(
    AdaptivePropensity, x_scale=(INLINE, _X_SCALE), propensity=("propensity", _PROPENSITY)
)
