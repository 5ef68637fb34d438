"""GenTE, the paper's estimator."""

from collections.abc import Sequence
from numbers import Real

import numpy as np

from gente._analysis.notices.screening import screen
from gente._base.errors import InputError, warn
from gente._data.training import Training
from gente._estimators.arguments import Seed, whole_number
from gente._estimators.predictions import ArmEstimator
from gente._inference.overlap import Overlap
from gente._kinds.fit import DiscreteFit
from gente._learners.paper.batches import Sample
from gente._learners.paper.model import PaperModel, fit_paper_models
from gente._learners.paper.settings import Settings


def _one_of(name: str, value: str, *options: str) -> str:
    if value not in options:
        raise InputError(f"{name} must be {' or '.join(map(repr, options))}; it is {value!r}.")
    return value


class GenTE(ArmEstimator):
    """The generative learner of Nareklishvili, Polson and Sokolov, as in their published runs.

    Covariates are standardised; the outcome is not, so results depend on its units. For an
    analysis of your own, prefer `AdaptiveGenTE`.

    Parameters
    ----------
    random_state : int, default 42
        Member k of the ensemble is seeded `random_state + 137 k`.
    n_members : int, default 3
        The number of networks in the ensemble.
    n_steps : int, default 500
        The number of full-batch Adam steps.
    learning_rate, weight_decay : float, default 0.01 and 0.001
        The settings of Adam.
    quadrature : {"grid", "monte_carlo"}, default "grid"
        The CATE summarises θ(x, q) over a grid of 19 levels, or over 500 drawn ones.
    specification : {"mean", "median"}, default "mean"
        Whether the effect is a difference of conditional means or of conditional medians.
    device : str, default "cpu"
        The torch device to train on.

    Examples
    --------
    >>> import numpy as np
    >>> from gente import GenTE
    >>> rng = np.random.default_rng(0)
    >>> X, T = rng.normal(size=(400, 2)), rng.integers(2, size=400)
    >>> model = GenTE().fit(X[:, 0] + 2 * T + rng.normal(size=400), T, X)
    >>> round(model.effect(X).mean())
    2
    """

    __module__ = "gente"  # so that a pickle holds no private name
    _several_arms = False

    def __init__(
        self,
        *,
        random_state: Seed = 42,
        n_members: int = 3,
        n_steps: int = 500,
        learning_rate: float = 0.01,
        weight_decay: float = 0.001,
        quadrature: str = "grid",
        specification: str = "mean",
        device: str = "cpu",
    ) -> None:
        self.random_state = random_state
        self.n_members = n_members
        self.n_steps = n_steps
        self.learning_rate = learning_rate
        self.weight_decay = weight_decay
        self.quadrature = quadrature
        self.specification = specification
        self.device = device

    def _settings(self) -> Settings:
        rates = self.learning_rate, self.weight_decay
        if (
            not all(isinstance(r, Real) and 0 <= r < np.inf for r in rates)
            or not self.learning_rate
        ):
            raise InputError("learning_rate must be positive, and weight_decay zero or positive.")
        return Settings(
            specification=_one_of("specification", self.specification, "mean", "median"),
            members=whole_number("n_members", self.n_members, 1),
            steps=whole_number("n_steps", self.n_steps, 1),
            rate=float(self.learning_rate),
            weight_decay=float(self.weight_decay),
            quadrature=_one_of("quadrature", self.quadrature, "grid", "monte_carlo"),
            device=str(self.device),
        )

    def _learn(self, samples: Sequence[Training], seeds: Sequence[int]) -> list[DiscreteFit]:
        arrays = [
            Sample(data.x, data.treatment.values, data.y, seed)
            for data, seed in zip(samples, seeds, strict=True)
        ]
        return list(map(self._as_fit, samples, fit_paper_models(arrays, self._settings())))

    def _as_fit(self, data: Training, model: PaperModel) -> DiscreteFit:
        overlap, notices = self._review(data, model)
        return DiscreteFit(
            encoder=data.encoder,
            n_used=len(data.y),
            notices=notices,
            model=model,
            arms=data.treatment.levels,
            overlap=overlap,
        )

    def _review(self, data: Training, model: PaperModel) -> tuple[Overlap, list[str]]:
        if self._as_published:
            return Overlap(), []
        if model.diverged:
            raise InputError("Training diverged. Rescale the outcome, or lower learning_rate.")
        if not 0.03 < data.y.std() < 100:
            warn(
                f"The outcome's SD is {data.y.std():.3g}. GenTE does not rescale it and may fit "
                "poorly this far from 1; AdaptiveGenTE works in any units."
            )
        seen = screen(data)
        return seen.overlap, seen.notices
