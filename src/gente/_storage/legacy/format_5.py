"""Format 5 as a document of format 6. Its GenTE had the published architecture alone."""

import numpy as np

from gente._base.schema import Document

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


def to_format_6(old: Document) -> Document:
    if old["estimator"] != "GenTE":
        return old
    unscaled = {"y_centre": np.array(0.0), "y_unit": np.array(1.0)}
    no_losses = {"losses": np.empty((len(old["model"]["drawn_levels"]), 0))}
    return old | {
        "parameters": LATER_PARAMETERS | old["parameters"],
        "model": old["model"] | _ARCHITECTURE | unscaled | no_losses,
    }
