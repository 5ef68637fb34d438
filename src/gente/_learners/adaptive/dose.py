"""The outcome's law as a function of a dose.

The dose joins the covariates of a model with one arm, so the networks make the law smooth in it.
A heap at the lowest dose gets an indicator too, since having none is often more than having little.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gente._engine.machine import machine
from gente._learners.adaptive.assignment import Assignment, chances_from, fit_assignments
from gente._learners.adaptive.holding_out import by_fold
from gente._learners.adaptive.location_fit import assignment_task, folds_of
from gente._learners.adaptive.model import Model, Trained, fit_models, held_out
from gente._learners.problem import Problem

_STEP = 0.05  # SDs of the dose on either side, over which a slope is taken


def _inputs(x: np.ndarray, dose: np.ndarray | float, heap: float | None) -> np.ndarray:
    dose = np.broadcast_to(dose, len(x))
    return np.column_stack([x, dose, dose == heap])


@dataclass
class DoseModel:
    outcome: Model
    ranges: Assignment  # the chances of the dose's ranges
    heap: float | None

    def mean(self, x: np.ndarray, dose: np.ndarray) -> np.ndarray:
        return self.outcome.means(_inputs(x, dose, self.heap))[:, 0]

    def quantiles(self, x: np.ndarray, dose: np.ndarray, q: np.ndarray) -> np.ndarray:
        return self.outcome.quantiles(_inputs(x, dose, self.heap), q, 0)

    def slope(self, x: np.ndarray, dose: np.ndarray, fold: np.ndarray | None = None) -> np.ndarray:
        """It leaves out any jump at the heap. With `fold`, it is held out."""
        step = _STEP * abs(self.outcome.location.x_scale.unit[-2])
        below, above = (
            self.outcome.means(at)[:, 0]
            if fold is None
            else held_out(self.outcome, at, fold).means()[0]
            for at in (_inputs(x, dose - step, None), _inputs(x, dose + step, None))
        )
        return (above - below) / (2 * step)

    def held_out(self, x: np.ndarray, dose: np.ndarray | float, fold: np.ndarray) -> Trained:
        return held_out(self.outcome, _inputs(x, dose, self.heap), fold)

    def standard(self, x: np.ndarray) -> np.ndarray:
        return self.outcome.standard(_inputs(x, 0.0, None))[:, :-2]

    def chances(self, x: np.ndarray) -> np.ndarray:
        """Of each range: (n, ranges)."""
        return chances_from(self.ranges, self.standard(x)).T

    def held_out_chances(self, x: np.ndarray, fold: np.ndarray) -> np.ndarray:
        """(ranges, n)."""
        x, chunks = self.standard(x), by_fold(fold)
        with machine("cpu", 1):
            found = [chances_from(self.ranges, x[rows], fold[rows[0]]) for rows in chunks]
        return np.hstack(found)[:, np.argsort(np.concatenate(chunks))]


def fit_doses(
    problems: Sequence[Problem],
    doses: Sequence[tuple[np.ndarray, float | None]],
    device: str,
    n_jobs: int,
) -> list[DoseModel]:
    """A problem's arms are its ranges of doses. Each comes with its rows' doses, and their heap."""
    one_arm = [
        one._replace(x=_inputs(one.x, *dose), d=np.zeros_like(one.d), fold=folds_of(one))
        for one, dose in zip(problems, doses, strict=True)
    ]
    outcomes = fit_models(one_arm, device, n_jobs)
    with machine(device, n_jobs) as on:
        tasks = [
            assignment_task(p, o.rows.x[:, :-2]) for p, o in zip(problems, outcomes, strict=True)
        ]
        ranges = [fit_assignments([task], [None], on)[0] for task in tasks]
    parts = zip(outcomes, ranges, doses, strict=True)
    return [DoseModel(outcome.model, own, heap) for outcome, own, (_, heap) in parts]
