"""The paper's models in the model file."""

import torch

from gente._base.schema import TUPLE, Document, Schema, list_of, optional, record
from gente._engine.layers import LAYERS
from gente._learners.paper.cross_fitting import CrossFittedPaperModel
from gente._learners.paper.ensemble import Ensemble
from gente._learners.paper.model import PaperModel
from gente._learners.paper.recalibration import Recalibration
from gente._learners.paper.settings import Settings
from gente._learners.scaling import Scale

# The settings that a prediction needs. The layers' shapes give the widths.
_SETTINGS = record(
    dict,
    specification="specification",
    combine="combine",
    basis="basis",
    frequencies="frequencies",
    first_frequency="first_frequency",
    propensity_embedding="propensity_embedding",
    standardise="standardise",
    quadrature="quadrature",
)


def _write(model: PaperModel) -> Document:
    return _SETTINGS.write(model.ensemble.settings) | {
        "x_centre": model.x_scale.centre,
        "x_unit": model.x_scale.unit,
        "y_centre": model.y_scale.centre,
        "y_unit": model.y_scale.unit,
        "drawn_levels": model.ensemble.draws.numpy(),
        "layers": LAYERS.write(model.ensemble.weights),
        "losses": model.ensemble.losses,
    }


def _read(stored: Document) -> PaperModel:
    draws = torch.tensor(stored["drawn_levels"])
    settings = Settings(members=len(draws), **_SETTINGS.read(stored))
    return PaperModel(
        x_scale=Scale(stored["x_centre"], stored["x_unit"]),
        y_scale=Scale(stored["y_centre"], stored["y_unit"]),
        ensemble=Ensemble(LAYERS.read(stored["layers"]), draws, settings, stored["losses"]),
    )


MODEL = Schema(_write, _read)
_RECALIBRATION = record(
    Recalibration, intercept="intercept", slope="slope", coefficients="coefficients"
)
_CROSS_FITTED = record(
    CrossFittedPaperModel,
    whole=("whole", MODEL),
    folds=("folds", list_of(MODEL)),
    platt=("platt", TUPLE),
    calibrate="calibrate",
    two_values=("two_values", optional(TUPLE)),
    shifts="shifts",
)


def _write_cross_fitted(model: CrossFittedPaperModel) -> Document:
    document = _CROSS_FITTED.write(model)
    if model.recalibration:
        document["recalibration"] = _RECALIBRATION.write(model.recalibration)
    return document


def _read_cross_fitted(stored: Document) -> CrossFittedPaperModel:
    model = _CROSS_FITTED.read(stored)
    model.recalibration = optional(_RECALIBRATION).read(stored.get("recalibration"))
    return model


CROSS_FITTED_MODEL = Schema(_write_cross_fitted, _read_cross_fitted)
