"""Format 4 as a document of format 5. Its adaptive learner had rules, and no random effects."""

from typing import Any

import numpy as np

from gente._base.schema import Document


def _adaptive(old: Document) -> Document:
    stack = old["stack"]
    rules = [one | {"errors": np.empty((len(one["arms"]), 0))} for one in stack["rules"]]
    return old | {
        "learner": "adaptive 0.2",
        "stack": stack | {"rules": rules, "separate_arms": []},
        "typical_jackknife": stack["typical_jackknife"],
    }


def _model(old: Any) -> Any:
    """A dose's or an instrument's model holds its learners one level down."""
    if not isinstance(old, dict):
        return old
    if "learner" in old:
        return _adaptive(old) if old["learner"] == "adaptive" else old
    return {key: _model(part) for key, part in old.items()}


def to_format_5(old: Document) -> Document:
    return old | {"model": _model(old["model"])}
