"""Open a saved model."""

import os

from gente._estimators.adaptive import AdaptiveGenTE
from gente._estimators.base import attach
from gente._estimators.compliers import ComplierGenTE
from gente._estimators.dose import DoseGenTE
from gente._estimators.paper import GenTE
from gente._estimators.policy import Policy
from gente._policy.tables import stored_policy
from gente._storage.model_file import opened

_ESTIMATORS = {one.__name__: one for one in (GenTE, AdaptiveGenTE, DoseGenTE, ComplierGenTE)}


def load(path: str | os.PathLike[str]) -> GenTE | AdaptiveGenTE | DoseGenTE | ComplierGenTE:
    """Open a model that `save` or `gente fit` wrote, in this release or an earlier one.

    Nothing in the file is run as code.

    Parameters
    ----------
    path : str or path-like
        The model's file.

    Returns
    -------
    GenTE, AdaptiveGenTE, DoseGenTE or ComplierGenTE
        The fitted estimator. It has its training rows if they were saved, and a saved rule as
        `policy_`.
    """
    with opened(path) as saved:
        model = _ESTIMATORS[saved.estimator](**saved.parameters)
        attach(model, saved.fit)
        if saved.rule:
            model.policy_ = Policy(stored_policy(saved.fit, saved.rule))
    return model
