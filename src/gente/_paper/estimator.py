"""GenTE, the paper's estimator."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from gente._errors import InputError, warn
from gente._estimator import Estimator, whole_number
from gente._input.training import Training
from gente._interpolate import at_levels
from gente._paper.ensemble import Ensemble, Problem, Settings, fit_ensembles

# The loss only discourages crossing, so quantiles are read off the curve sorted on this grid.
SORTED_LEVELS = (np.arange(200) + 0.5) / 200


@dataclass
class PaperModel:
    centre: np.ndarray
    spread: np.ndarray
    ensemble: Ensemble
    monte_carlo: bool

    def _standard(self, x: np.ndarray) -> np.ndarray:
        return (x - self.centre) / self.spread

    def effect(self, x: np.ndarray) -> np.ndarray:
        return self.ensemble.effect(self._standard(x), self.monte_carlo)

    def propensity(self, x: np.ndarray) -> np.ndarray:
        return self.ensemble.propensity(self._standard(x))

    def theta(self, x: np.ndarray, q: np.ndarray) -> np.ndarray:
        return self.ensemble.theta(self._standard(x), q)

    def table(self, x: np.ndarray, arm: int) -> np.ndarray:
        curve = self.ensemble.mu(self._standard(x), SORTED_LEVELS)
        return np.sort(curve + self.theta(x, SORTED_LEVELS) if arm else curve, axis=1)

    def quantiles(self, x: np.ndarray, q: np.ndarray, arm: int) -> np.ndarray:
        return at_levels(self.table(x, arm), SORTED_LEVELS, q)


def fit_models(
    problems: Sequence[Problem], settings: Settings, monte_carlo: bool
) -> list[PaperModel]:
    scales = [(p.x.mean(0), np.where(np.ptp(p.x, axis=0) > 0, p.x.std(0), 1)) for p in problems]
    standard = [p._replace(x=(p.x - c) / s) for p, (c, s) in zip(problems, scales, strict=True)]
    fits = fit_ensembles(standard, settings)
    if not all(weight.isfinite().all() for fit in fits for weight in fit.weights.values()):
        raise InputError("Training diverged. Rescale the outcome, or lower learning_rate.")
    return [PaperModel(*scale, fit, monte_carlo) for scale, fit in zip(scales, fits, strict=True)]


def _one_of(name: str, value: str, *options: str) -> str:
    if value not in options:
        raise InputError(f"{name} must be {' or '.join(map(repr, options))}; it is {value!r}.")
    return value


class GenTE(Estimator):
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

    _model: PaperModel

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

    def _quantile_effect(self, x: np.ndarray, q: np.ndarray) -> np.ndarray:
        return self._model.theta(x, q)  # the paper's own output, which is not sorted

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

    def _fit(self, data: Training, seed: int) -> PaperModel:
        drawn = _one_of("quadrature", self.quadrature, "grid", "monte_carlo") == "monte_carlo"
        if not 0.03 < data.y.std() < 100:
            warn(
                f"The outcome's SD is {data.y.std():.3g}. GenTE does not rescale it and may fit "
                "poorly this far from 1; AdaptiveGenTE works in any units."
            )
        return fit_models([Problem(data.x, data.d, data.y, seed)], self._settings(), drawn)[0]
