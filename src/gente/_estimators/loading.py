"""Open a saved model."""

import os

from gente._analysis.policies import stored_policy
from gente._base.archive import DamagedArchive, OversizedArchive
from gente._base.errors import InputError
from gente._estimators.adaptive import AdaptiveGenTE
from gente._estimators.base import attach
from gente._estimators.compliers import ComplierGenTE
from gente._estimators.dose import DoseGenTE
from gente._estimators.paper import GenTE
from gente._estimators.policy import Policy
from gente._storage.model_file import from_document, read_document

_ESTIMATORS = {one.__name__: one for one in (GenTE, AdaptiveGenTE, DoseGenTE, ComplierGenTE)}
_DAMAGE = DamagedArchive, AttributeError, LookupError, RuntimeError, TypeError, ValueError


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
    try:
        with open(path, "rb") as file:
            saved = from_document(read_document(file, str(path)))
        model = _ESTIMATORS[saved.estimator](**saved.parameters)
        attach(model, saved.fit)
        if saved.rule:
            model.policy_ = Policy(stored_policy(saved.fit, saved.rule))
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"Cannot open the model {path}: {error.strerror}.") from error
    except OversizedArchive as error:
        raise InputError(f"{path} is not opened: {error}. No gente model is that large.") from error
    except _DAMAGE as error:
        raise InputError(
            f"{path} is damaged, or is not a gente model. Copy it again, or refit."
        ) from error
    return model
