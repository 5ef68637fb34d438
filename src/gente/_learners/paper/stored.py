"""The paper's model in the model file."""

import numpy as np
import torch

from gente._base.schema import Document, Schema
from gente._engine.layers import LAYERS
from gente._learners.paper.ensemble import Ensemble
from gente._learners.paper.model import PaperModel
from gente._learners.paper.settings import Settings
from gente._learners.scaling import Scale


def _write(model: PaperModel) -> Document:
    return {
        "x_centre": model.x_scale.centre,
        "x_unit": model.x_scale.unit,
        "specification": model.ensemble.settings.specification,
        "first_frequency": model.ensemble.settings.first_frequency,
        "quadrature": model.ensemble.settings.quadrature,
        "drawn_levels": model.ensemble.draws.numpy(),
        "layers": LAYERS.write(model.ensemble.weights),
    }


def _read(stored: Document) -> PaperModel:
    draws = torch.tensor(stored["drawn_levels"])
    kept = {name: stored[name] for name in ("specification", "first_frequency", "quadrature")}
    settings = Settings(members=len(draws), **kept)
    ensemble = Ensemble(LAYERS.read(stored["layers"]), draws, settings, np.empty((len(draws), 0)))
    unscaled = Scale(np.array(0.0), np.array(1.0))
    return PaperModel(Scale(stored["x_centre"], stored["x_unit"]), unscaled, ensemble)


MODEL = Schema(_write, _read)
