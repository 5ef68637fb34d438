"""GenTE, the paper's estimator."""

from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np

from gente._base.errors import InputError, warn
from gente._data.training import Training
from gente._estimators.arguments import whole_number
from gente._estimators.base import ArmEstimator
from gente._estimators.fits import Fit
from gente._estimators.screening import screen
from gente._inference.overlap import Overlap
from gente._learners.paper.ensemble import Settings
from gente._learners.paper.model import PaperModel, fit_models
from gente._learners.problem import Problem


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
    random_state : member k of the ensemble is seeded `random_state + 137 k`.
    n_members, n_steps, learning_rate, weight_decay : of the ensemble and of full-batch Adam.
    quadrature : "grid" summarises θ(x, q) over 19 levels, "monte_carlo" over 500 drawn ones.
    specification : "mean", or "median" for the difference of conditional medians.
    device : the torch device to train on.
    """

    __module__ = "gente"  # so that a pickle holds no private name

    def __init__(
        self,
        *,
        random_state: Any = 42,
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
            device=str(self.device),
        )

    def _learn(self, samples: Sequence[Training], seeds: Sequence[int]) -> list[Fit]:
        drawn = _one_of("quadrature", self.quadrature, "grid", "monte_carlo") == "monte_carlo"
        problems = [Problem(s.x, s.d, s.y, seed) for s, seed in zip(samples, seeds, strict=True)]
        laws = fit_models(problems, self._settings(), drawn)
        return [self._as_fit(data, law) for data, law in zip(samples, laws, strict=True)]

    def _as_fit(self, data: Training, law: PaperModel) -> Fit:
        overlap, notices = self._review(data, law)
        return Fit(data.encoder, len(data.y), notices, law, data.arms, overlap)

    def _review(self, data: Training, law: PaperModel) -> tuple[Overlap, list[str]]:
        if self._as_published:
            return Overlap(), []
        if law.diverged:
            raise InputError("Training diverged. Rescale the outcome, or lower learning_rate.")
        if not 0.03 < data.y.std() < 100:
            warn(
                f"The outcome's SD is {data.y.std():.3g}. GenTE does not rescale it and may fit "
                "poorly this far from 1; AdaptiveGenTE works in any units."
            )
        seen = screen(data)
        return seen.overlap, seen.notices
