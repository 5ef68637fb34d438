"""The outcome's conditional distribution as a function of a dose, from any learner.

The dose joins the covariates of a model with one arm. A point mass at the lowest dose gets an
indicator too, since having none often differs from having little, and a skewed dose its logarithm.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from gente._base.arrays import Floats, Integers
from gente._kinds.dose.scale import DoseScale, symmetric_scale
from gente._learners.conditional import binary_quantiles
from gente._learners.protocol import (
    Learner,
    NuisanceModel,
    OutOfFold,
    Problem,
    PropensityModel,
)

_STEP = 0.05  # SDs of the dose on either side, over which a slope is taken


class Correction(NamedTuple):
    """Added to every row's curve, so that their mean agrees with the population's curve."""

    doses: Floats = np.zeros(1)  # between these it is a line, and beyond them it is flat
    amounts: Floats = np.zeros(1)
    at_point_mass: float = 0.0


def _inputs(x: Floats, dose: Floats | float, point_mass: float | None, scale: DoseScale) -> Floats:
    dose = np.broadcast_to(dose, len(x))
    at_mass = dose == point_mass
    logarithm = [scale.apply(np.where(at_mass, scale.low, dose))] if scale.sign else []
    return np.column_stack([x, dose, at_mass, *logarithm])


@dataclass
class DoseModel:
    outcome: NuisanceModel
    bins: PropensityModel  # the generalised propensity score, for bins of the dose
    point_mass: float | None
    scale: DoseScale
    dose_sd: float  # on that scale
    correction: Correction = field(default_factory=Correction)

    def _corrected(self, values: Floats, dose: Floats, point_mass: float | None) -> Floats:
        doses, amounts, at_point_mass = self.correction
        smooth = np.interp(self.scale.apply(dose), self.scale.apply(doses), amounts)
        return (values.T + np.where(dose == point_mass, at_point_mass, smooth)).T

    def _mean(self, x: Floats, dose: Floats, point_mass: float | None) -> Floats:
        learnt = self.outcome.means(_inputs(x, dose, point_mass, self.scale))[0]
        return self.outcome.clip_means(self._corrected(learnt, dose, point_mass))

    def mean(self, x: Floats, dose: Floats) -> Floats:
        return self._mean(x, dose, self.point_mass)

    def quantiles(self, x: Floats, dose: Floats, q: Floats) -> Floats:
        if values := self.outcome.binary_values:
            return binary_quantiles(values, self.mean(x, dose), q)
        latent = self.outcome.latent_quantiles(_inputs(x, dose, self.point_mass, self.scale), q, 0)
        return self.outcome.support.observed(self._corrected(latent, dose, self.point_mass))

    def slope(self, x: Floats, dose: Floats, fold: Integers | None = None) -> Floats:
        """The slope leaves out any jump at the point mass. With `fold`, it is out of fold."""

        def mean(at: Floats) -> Floats:
            if fold is None:
                return self._mean(x, at, None)
            return self.outcome.out_of_fold(_inputs(x, at, None, self.scale), fold).means[0]

        step = _STEP * self.dose_sd / self.scale.derivative(dose)
        return (mean(dose + step) - mean(dose - step)) / (2 * step)

    def out_of_fold(self, x: Floats, dose: Floats | float, fold: Integers) -> OutOfFold:
        return self.outcome.out_of_fold(_inputs(x, dose, self.point_mass, self.scale), fold)


def fit_dose_models(
    learner: Learner, problems: Sequence[Problem], doses: Sequence[tuple[Floats, float | None]]
) -> list[DoseModel]:
    """A problem's arms are its bins. Each comes with its rows' doses, and their point mass."""
    scales = [symmetric_scale(dose[dose != point_mass]) for dose, point_mass in doses]
    one_arm = [
        problem._replace(x=_inputs(problem.x, *dose, scale), d=0 * problem.d, propensities=None)
        for problem, dose, scale in zip(problems, doses, scales, strict=True)
    ]
    models = []
    for outcome, problem, (dose, point_mass), scale in zip(
        learner.fit([one.with_outcomes() for one in one_arm]), problems, doses, scales, strict=True
    ):
        spread = float(scale.apply(dose[dose != point_mass]).std())
        models.append(
            DoseModel(outcome, learner.fit_propensity(problem), point_mass, scale, spread)
        )
    return models
