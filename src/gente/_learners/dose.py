"""The outcome's conditional distribution as a function of a dose, from any learner.

The dose joins the covariates of a model with one arm. A point mass at the lowest dose gets an
indicator too, since having none often differs from having little.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gente._base.arrays import Floats, Integers
from gente._engine.workers import workers
from gente._learners.protocol import (
    Learner,
    NuisanceModel,
    OutOfFold,
    Problem,
    PropensityModel,
    by_fold,
)

_STEP = 0.05  # SDs of the dose on either side, over which a slope is taken


def _inputs(x: Floats, dose: Floats | float, point_mass: float | None) -> Floats:
    dose = np.broadcast_to(dose, len(x))
    return np.column_stack([x, dose, dose == point_mass])


@dataclass
class DoseModel:
    outcome: NuisanceModel
    bins: PropensityModel  # the generalised propensity score, for bins of the dose
    point_mass: float | None
    dose_sd: float

    def mean(self, x: Floats, dose: Floats) -> Floats:
        return self.outcome.means(_inputs(x, dose, self.point_mass))[0]

    def quantiles(self, x: Floats, dose: Floats, q: Floats) -> Floats:
        return self.outcome.quantiles(_inputs(x, dose, self.point_mass), q, 0)

    def slope(self, x: Floats, dose: Floats, fold: Integers | None = None) -> Floats:
        """The slope leaves out any jump at the point mass. With `fold`, it is out of fold."""
        step = _STEP * self.dose_sd
        below, above = (
            self.outcome.means(at) if fold is None else self.outcome.out_of_fold(at, fold).means
            for at in (_inputs(x, dose - step, None), _inputs(x, dose + step, None))
        )
        return (above - below)[0] / (2 * step)

    def out_of_fold(self, x: Floats, dose: Floats | float, fold: Integers) -> OutOfFold:
        return self.outcome.out_of_fold(_inputs(x, dose, self.point_mass), fold)

    def standardise(self, x: Floats) -> Floats:
        return self.outcome.standardise(_inputs(x, 0.0, None))[:, :-2]

    def out_of_fold_propensities(self, x: Floats, fold: Integers) -> Floats:
        parts = by_fold(fold)
        with workers("cpu", 1):
            found = [self.bins.propensities(x[rows], fold[rows[0]]) for rows in parts]
        return np.hstack(found)[:, np.argsort(np.concatenate(parts))]


def fit_dose_models(
    learner: Learner, problems: Sequence[Problem], doses: Sequence[tuple[Floats, float | None]]
) -> list[DoseModel]:
    """A problem's arms are its bins. Each comes with its rows' doses, and their point mass."""
    one_arm = [
        problem._replace(x=_inputs(problem.x, *dose), d=np.zeros_like(problem.d))
        for problem, dose in zip(problems, doses, strict=True)
    ]
    parts = zip(learner.fit(one_arm), problems, doses, strict=True)
    return [
        DoseModel(outcome, learner.fit_propensity(problem), point_mass, float(dose.std()))
        for outcome, problem, (dose, point_mass) in parts
    ]
