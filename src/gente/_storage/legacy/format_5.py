"""Format 5 as a document of format 6.

Its GenTE had the published architecture alone, and its adaptive learner had another CATE variance.
"""

from typing import Any, NamedTuple, cast

import numpy as np

from gente._base.arrays import Floats
from gente._base.schema import Document, record
from gente._learners.adaptive import stored
from gente._learners.adaptive.cate_variance import posterior_variance
from gente._learners.adaptive.location import Location
from gente._learners.adaptive.model import AdaptiveModel
from gente._learners.protocol import Pair
from gente._learners.registry import MODELS

_ARCHITECTURE = {
    "combine": "product",
    "basis": "cosine",
    "frequencies": 32,
    "propensity_embedding": True,
    "standardise": False,
}
# The parameters that GenTE has gained since, at the values that it then behaved as if it had.
LATER_PARAMETERS = _ARCHITECTURE | {
    "first_frequency": 1,
    "width": 16,
    "embedding_width": 64,
    "propensity_width": 8,
    "propensity_weight": 1.0,
    "mae_weight": "auto",
    "crossing_weight": 0.1,
    "pinball_weight": 0.6,
    "calibrate_propensity": False,
    "n_jobs": -1,
}


class Variance03(NamedTuple):
    draw_centres: Floats
    stage_centres: Floats  # (arms, stages): the networks' means over the training rows
    typical: Floats  # (arms, arms): what the posterior and the jackknife add to every row


class Location03(Location):
    def cate_variance(self, x: np.ndarray, pair: Pair) -> np.ndarray:
        """It had a part for how far the networks' effect moves with their penalty."""
        parts, blend = cast(Variance03, self.variance), self._blend(None)
        stages = self._networks(x, self.arms, None).clip(*self.bounds).mean(2)
        control, treated = (stages - parts.stage_centres[:, :, None])[list(pair)]
        effects, roots = treated - control, np.sqrt(blend)
        of_penalty = roots @ (effects - blend @ effects) ** 2 / roots.sum()
        weights, of_average = self.stack.weights.effect, self.shift_variances[pair]
        total = (
            0.8 * posterior_variance(self._draws(x), parts.draw_centres, pair)
            + parts.typical[pair]
            + 6.5 * weights[0] * of_penalty
            + 2.7 * (1 - weights.sum()) * np.sqrt(x.shape[1]) * of_average
        )
        return np.maximum(total, of_average)


class Model03(AdaptiveModel):
    """Its location is a `Location03`."""


_VARIANCE = record(Variance03, **{name: name for name in Variance03._fields})
_LOCATION = record(Location03, **stored.LOCATION_FIELDS | {"variance": ("variance", _VARIANCE)})
MODELS["adaptive 0.3"] = Model03, stored.model_schema(Model03, _LOCATION)


def _model(old: Any) -> Any:
    """A dose's or an instrument's model holds its learners one level down."""
    if not isinstance(old, dict):
        return old
    if "learner" in old:
        return old | {"learner": "adaptive 0.3"} if old["learner"] == "adaptive" else old
    return {key: _model(part) for key, part in old.items()}


def to_format_6(old: Document) -> Document:
    if old["estimator"] != "GenTE":
        return old | {"model": _model(old["model"])}
    unscaled = {"y_centre": np.array(0.0), "y_unit": np.array(1.0)}
    no_losses = {"losses": np.empty((len(old["model"]["drawn_levels"]), 0))}
    return old | {
        "parameters": LATER_PARAMETERS | old["parameters"],
        "model": old["model"] | _ARCHITECTURE | unscaled | no_losses,
    }
