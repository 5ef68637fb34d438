"""The paper's model in the model file."""

import torch

from gente._base.schema import Document, Schema
from gente._engine.layers import LAYERS
from gente._learners.paper.ensemble import Ensemble, Settings
from gente._learners.paper.model import PaperModel


def _write(model: PaperModel) -> Document:
    return {
        "x_centre": model.centre,
        "x_unit": model.spread,
        "specification": model.ensemble.settings.specification,
        "first_frequency": model.ensemble.settings.first_frequency,
        "quadrature": "monte_carlo" if model.monte_carlo else "grid",
        "drawn_levels": model.ensemble.draws.numpy(),
        "layers": LAYERS.write(model.ensemble.weights),
    }


def _read(stored: Document) -> PaperModel:
    draws, monte_carlo = torch.tensor(stored["drawn_levels"]), stored["quadrature"] == "monte_carlo"
    settings = Settings(
        stored["specification"], members=len(draws), first_frequency=stored["first_frequency"]
    )
    ensemble = Ensemble(LAYERS.read(stored["layers"]), draws, settings)
    return PaperModel(stored["x_centre"], stored["x_unit"], ensemble, monte_carlo)


MODEL = Schema(_write, _read)
