"""Many fits at once. Small samples train side by side, which is several times faster."""

from collections.abc import Iterable, Mapping, Sequence
from inspect import signature
from typing import TypeVar

from sklearn.base import clone

from gente._base.errors import InputError
from gente._data.inputs import Inputs
from gente._estimators.base import Estimator, fit_together, kind_of

E = TypeVar("E", bound=Estimator)


def _inputs(sample: object, position: int, model: Estimator) -> Inputs:
    if not isinstance(sample, tuple | list) or len(sample) not in (3, 4):
        raise InputError(
            f"Sample {position} must be (Y, T, X), or (Y, T, X, a dict of fit's keywords)."
        )
    keywords = sample[3] if len(sample) == 4 else {}
    known = list(signature(model.fit).parameters)[3:]
    if not isinstance(keywords, Mapping) or not set(keywords) <= set(known):
        raise InputError(
            f"The fourth part of sample {position} must be a dict with keys among "
            f"{', '.join(known)}."
        )
    return Inputs(*sample[:3], **keywords)


def fit_many(estimator: E | Sequence[E], samples: Iterable[Sequence[object]]) -> list[E]:
    """Fit a copy of an estimator to each sample. Results are those of `fit`, up to rounding.

    Parameters
    ----------
    estimator : estimator or list of estimators
        One for all samples, or one for each, as with a seed for each.
    samples : iterable of tuples
        Each is `(Y, T, X)`, or `(Y, T, X, keywords)` with a dict of `fit`'s keywords.

    Returns
    -------
    list of estimators
        The fitted copies, in the order of the samples.

    Examples
    --------
    >>> import numpy as np
    >>> from gente import AdaptiveGenTE, fit_many
    >>> rng = np.random.default_rng(0)
    >>> T, X = rng.integers(2, size=200), rng.normal(size=(200, 2))
    >>> samples = [(effect * T + rng.normal(size=200), T, X) for effect in (1, 5)]
    >>> [round(model.ate_) for model in fit_many(AdaptiveGenTE(), samples)]
    [1, 5]
    """
    samples = list(samples)
    templates = estimator if isinstance(estimator, Sequence) else [estimator] * len(samples)
    if len(templates) != len(samples) or not all(isinstance(t, Estimator) for t in templates):
        raise InputError("Give one of gente's estimators, or a list with one for each sample.")
    models = [clone(template) for template in templates]
    given = list(map(_inputs, samples, range(len(samples)), models))
    alike: dict[str, list[int]] = {}
    for i, model in enumerate(models):
        settings = (
            type(model),
            model.get_params() | {"random_state": None},
            type(kind_of(model, given[i])),
        )
        alike.setdefault(repr(settings), []).append(i)
    for group in alike.values():
        fit_together([models[i] for i in group], [given[i] for i in group])
    return models
