"""GenTE, the paper's estimator."""

from collections.abc import Callable
from functools import wraps
from inspect import signature
from typing import Any, NoReturn, Self, TypeVar, cast

import numpy as np

from gente._base.arrays import Floats
from gente._base.errors import InputError
from gente._estimators.arguments import Seed, as_jobs
from gente._estimators.unconfounded import UnconfoundedArms
from gente._kinds.arms.fit import ArmsKind
from gente._learners.adaptive.model import AdaptiveLearner
from gente._learners.paper.cross_fitting import CrossFittedPaperModel, PaperLearner
from gente._learners.paper.model import PaperModel
from gente._learners.paper.settings import PUBLISHED, Settings, check_value
from gente._learners.protocol import Problem, PropensityModel

Constructor = TypeVar("Constructor", bound=Callable[..., None])

# These parameters have scikit-learn's names, and the learner's settings have shorter ones.
_SETTING_OF = {"n_members": "members", "n_steps": "steps", "learning_rate": "rate"}


def _naming_its_settings(constructor: Constructor) -> Constructor:
    """Python's own error for an unknown keyword does not list the valid ones."""
    _, *valid = signature(constructor).parameters

    @wraps(constructor)
    def checked(self: object, **settings: object) -> None:
        for name in settings:
            if name not in valid:
                raise InputError(f"GenTE has no setting {name!r}. It has {', '.join(valid)}.")
        constructor(self, **settings)

    return cast(Constructor, checked)


class _Learner(PaperLearner):
    def fit_propensity(self, problem: Problem) -> PropensityModel:
        """The paper's network has no model of a probability alone, such as that of being seen."""
        return AdaptiveLearner(self.settings.device, self.n_jobs).fit_propensity(problem)


class GenTE(UnconfoundedArms):
    """The generative learner of Nareklishvili, Polson and Sokolov, for two arms.

    It has the paper's architecture and loss. Its defaults give the same answer in any units, and
    `GenTE.published()` has the settings of the paper's runs instead. An ensemble that has seen all
    rows gives the predictions, which have no intervals. One more network is fitted without each of
    five folds, and those networks give the doubly robust answers about the population.

    Parameters
    ----------
    random_state : int or Generator, default 42
        Seeds the folds and the networks. Member k of the ensemble has `random_state + 137 k`.
    combine : {"product", "sum", "concatenate"}, default "product"
        How the covariates' embedding ψ(x) and the quantile level's embedding φ(q) are joined.
    basis : {"cosine", "level"}, default "cosine"
        Whether φ is given the cosines cos(π i q), or the level q itself.
    frequencies, first_frequency : int, default 32 and 1
        The number of cosines, and the first i.
    propensity_embedding : bool, default True
        Whether the baseline μ is given the propensity embedding beside the covariates.
    width : int, default 16
        The width of every hidden layer.
    embedding_width, propensity_width : int, default 64 and 8
        The width of ψ and φ, and that of the propensity embedding.
    specification : {"mean", "median"}, default "mean"
        Whether `effect` is a difference of conditional means or of conditional medians. The
        averages over the population compare means in either case.
    pinball_weight, crossing_weight, propensity_weight : float, default 0.6, 0.1 and 1
        The weights in the loss of the pinball term, the penalty on crossing quantiles and the
        treatment's cross-entropy.
    mae_weight : float or "auto", default "auto"
        The weight of the auxiliary output's absolute error. As in the paper, "auto" is 0.3 in the
        median specification, and else 0.
    standardise : bool, default True
        Whether the networks see the outcome centred, and divided by its mean absolute deviation.
        Covariates are always standardised, and with this they are also limited to ±6 SDs.
    weight_decay : float or "auto", default "auto"
        Adam's weight decay. A number applies to every parameter, and "auto" follows the data.
    n_members : int, default 3
        The number of networks in the ensemble.
    n_steps : int, default 500
        The number of full-batch Adam steps.
    learning_rate : float, default 0.01
        Adam's first rate. It falls along a cosine to a hundredth of that.
    quadrature : {"midpoint", "grid", "monte_carlo"}, default "midpoint"
        The CATE summarises θ(x, q) over 200 evenly spaced levels, over the 19 from 0.05 to 0.95, or
        over 500 drawn ones.
    calibrate_propensity : bool, default True
        Whether `propensity` gives the folds' networks' scores, recalibrated on their held-out rows,
        or the ensemble's own. Inference always uses the recalibrated scores.
    device : str, default "cpu"
        The torch device to train on.
    n_jobs : int, default −1
        How many cores a fit may use; −1 is all. The result is the same on any number.

    Examples
    --------
    >>> import numpy as np
    >>> from gente import GenTE
    >>> rng = np.random.default_rng(0)
    >>> X, T = rng.normal(size=(400, 2)), rng.integers(2, size=400)
    >>> model = GenTE().fit(X[:, 0] + 2 * T + rng.normal(size=400), T, X)
    >>> round(model.effect(X).mean())
    2
    >>> lower, upper = model.ate_interval()
    >>> lower < 2 < upper
    True
    """

    __module__ = "gente"  # so that a pickle holds no private name
    _kind = ArmsKind(several=False)

    @_naming_its_settings
    def __init__(
        self,
        *,
        random_state: Seed = 42,
        combine: str = "product",
        basis: str = "cosine",
        frequencies: int = 32,
        first_frequency: int = 1,
        propensity_embedding: bool = True,
        width: int = 16,
        embedding_width: int = 64,
        propensity_width: int = 8,
        specification: str = "mean",
        pinball_weight: float = 0.6,
        crossing_weight: float = 0.1,
        propensity_weight: float = 1.0,
        mae_weight: float | str = "auto",
        standardise: bool = True,
        weight_decay: float | str = "auto",
        n_members: int = 3,
        n_steps: int = 500,
        learning_rate: float = 0.01,
        quadrature: str = "midpoint",
        calibrate_propensity: bool = True,
        device: str = "cpu",
        n_jobs: int | None = -1,
    ) -> None:
        super().__init__(random_state=random_state, device=device, n_jobs=n_jobs)
        self.combine = combine
        self.basis = basis
        self.frequencies = frequencies
        self.first_frequency = first_frequency
        self.propensity_embedding = propensity_embedding
        self.width = width
        self.embedding_width = embedding_width
        self.propensity_width = propensity_width
        self.specification = specification
        self.pinball_weight = pinball_weight
        self.crossing_weight = crossing_weight
        self.propensity_weight = propensity_weight
        self.mae_weight = mae_weight
        self.standardise = standardise
        self.weight_decay = weight_decay
        self.n_members = n_members
        self.n_steps = n_steps
        self.learning_rate = learning_rate
        self.quadrature = quadrature
        self.calibrate_propensity = calibrate_propensity

    @classmethod
    def published(cls, **changes: Any) -> Self:
        """Give a GenTE with the settings of the paper's published runs.

        They leave the outcome in its own units, with a weight decay of 0.001, and they average the
        CATE over the grid of 19 levels. Results then depend on the outcome's unit and origin.

        Parameters
        ----------
        changes
            Any of the class's parameters, as keywords.

        Returns
        -------
        GenTE
        """
        published: dict[str, Any] = {
            "standardise": PUBLISHED.standardise,
            "weight_decay": PUBLISHED.weight_decay,
            "quadrature": PUBLISHED.quadrature,
            "calibrate_propensity": False,
        }
        return cls(**published | changes)

    def _settings(self) -> Settings:
        if self.specification not in ("mean", "median"):  # the learner's "direct" has no quantiles
            raise InputError(
                f"specification must be 'mean' or 'median'; it is {self.specification!r}."
            )
        given = self.get_params() | {"device": str(self.device)}
        settings = {}
        for name in given.keys() - {"random_state", "calibrate_propensity", "n_jobs"}:
            setting = _SETTING_OF.get(name, name)
            check_value(setting, given[name], name)
            settings[setting] = given[name]
        return Settings(**settings)

    def _learner(self) -> PaperLearner:
        if not isinstance(calibrate := self.calibrate_propensity, bool | np.bool_):
            raise InputError(f"calibrate_propensity must be True or False; it is {calibrate!r}.")
        return _Learner(self._settings(), bool(calibrate), as_jobs(self.n_jobs))

    @property
    def loss_curve_(self) -> Floats:
        """The training loss at each step, as the mean over the ensemble's members.

        Each step draws new quantile levels, so the curve is noisy. It is in standard units unless
        `standardise` is false, and it is empty for a model that gente 0.3 or earlier fitted.
        """
        model = self._discrete.model
        whole = model.whole if isinstance(model, CrossFittedPaperModel) else cast(PaperModel, model)
        return whole.ensemble.losses.mean(0, dtype=float)

    def policy(
        self,
        cost: float = 0,
        budget: float | None = None,
        depth: int | None = None,
        lower_is_better: bool = False,
    ) -> NoReturn:
        """Raise an `InputError`: only `AdaptiveGenTE` learns a treatment rule.

        Parameters
        ----------
        cost, budget, depth, lower_is_better
            As in `AdaptiveGenTE.policy`.

        Returns
        -------
        Nothing
        """
        raise InputError("The paper's GenTE gives no treatment rule. Fit AdaptiveGenTE.")
