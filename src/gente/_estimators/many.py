"""Many fits at once. Small samples train side by side, which is several times faster."""

from collections.abc import Iterable, Mapping, Sequence
from inspect import signature
from typing import Any, TypeVar

from sklearn.base import clone

from gente._base.errors import InputError
from gente._data.training import Inputs
from gente._estimators.base import Estimator, fit_together

E = TypeVar("E", bound=Estimator)


def _inputs(sample: Any, position: int, model: Estimator) -> Inputs:
    if not isinstance(sample, tuple | list) or len(sample) not in (3, 4):
        raise InputError(
            f"Sample {position} must be (Y, T, X), or (Y, T, X, a dict of fit's keywords)."
        )
    keywords, known = (
        sample[3] if len(sample) == 4 else {},
        list(signature(model.fit).parameters)[3:],
    )
    if not isinstance(keywords, Mapping) or not set(keywords) <= set(known):
        raise InputError(
            f"The fourth part of sample {position} must be a dict with keys among "
            f"{', '.join(known)}."
        )
    return Inputs(*sample[:3], **keywords)


def fit_many(estimator: E | Sequence[E], samples: Iterable[Sequence[Any]]) -> list[E]:
    """A fitted copy of `estimator` for each sample, the same as `fit` gives up to rounding.

    A sample is `(Y, T, X)`, or `(Y, T, X, keywords)` with a dict of `fit`'s keywords. Given a
    list of estimators, each sample gets its own, as with a seed for each.
    """
    samples = list(samples)
    templates = estimator if isinstance(estimator, Sequence) else [estimator] * len(samples)
    if len(templates) != len(samples) or not all(isinstance(t, Estimator) for t in templates):
        raise InputError("Give one of gente's estimators, or a list with one for each sample.")
    models = [clone(template) for template in templates]
    given = list(map(_inputs, samples, range(len(samples)), models))
    alike: dict[str, list[int]] = {}
    for i, model in enumerate(models):
        settings = type(model), model.get_params() | {"random_state": None}
        alike.setdefault(repr(settings), []).append(i)
    for group in alike.values():
        fit_together([models[i] for i in group], [given[i] for i in group])
    return models
