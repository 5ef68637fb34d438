"""The training rows, as the learners and inference take them."""

from dataclasses import dataclass
from typing import NamedTuple, TypedDict

import numpy as np
import pandas as pd

from gente._base.arrays import TINY, Floats, Integers, Mask
from gente._data.encoder import Encoder
from gente._data.training import Training
from gente._inference.crossfit import ArmsCrossFit
from gente._inference.overlap import Overlap
from gente._inference.sampling import Sampling
from gente._learners.folds import assign_folds
from gente._learners.protocol import Problem


class Screened(NamedTuple):
    """Checked rows, with what was noticed in them before the fit."""

    data: Training
    x: Floats  # with the median in place of far outliers, so that they do not set a column's scale
    y: Floats  # with far outliers winsorised
    overlap: Overlap
    notices: list[str]


@dataclass(frozen=True)
class Rows:
    """All that is needed to make the cross-fitted nuisance estimates again from a fitted model."""

    row_index: pd.Index  # of every row that was given
    used: Mask  # which of those are in the fit
    x: Floats
    y: Floats
    treatment: np.ndarray  # each row's arm, or its dose
    assignment: Integers  # the level that has a propensity score, as in `Training`
    fold: Integers
    sampling: Sampling
    known: Floats | None  # the design's own propensity scores
    possible: Mask  # (levels, n): false where no comparable row had that level
    seed: int

    def cross_fit(self, y: Floats, means: Floats, propensities: Floats) -> ArmsCrossFit:
        """Known propensity scores replace estimated ones. A level that cannot occur gets zero."""
        if self.known is None:
            propensities = (propensities + TINY) * self.possible  # a model smooths over a gap
            propensities /= propensities.sum(0)
        else:
            propensities = self.known
        is_known = self.known is not None
        return ArmsCrossFit(
            y, self.assignment, self.fold, propensities, means, self.sampling, is_known
        )


def sampling_of(data: Training) -> Sampling:
    weight = np.ones(len(data.y)) if data.weight is None else data.weight / data.weight.mean()
    return Sampling(weight, np.arange(len(data.y)) if data.cluster is None else data.cluster)


def rows_of(sample: Screened, seed: int) -> Rows:
    data = sample.data
    return Rows(
        row_index=data.used.index,
        used=data.used.to_numpy(),
        x=sample.x,
        y=data.y,
        treatment=data.treatment.values,
        assignment=data.assignment.values,
        fold=assign_folds(data.assignment.values, data.cluster, seed),
        sampling=sampling_of(data),
        known=data.propensities,
        possible=sample.overlap.possible(data.x),
        seed=seed,
    )


def problem_of(sample: Screened, rows: Rows) -> Problem:
    """The learner does not train on an outlying outcome, so it cannot bend other rows' effects."""
    sampling, effects = rows.sampling, (1.0, 1.0)
    if sample.data.cluster is not None:
        residual = sampling.partial_out(sample.y, np.column_stack([rows.x, rows.treatment]))
        effects = sampling.design_effect(residual), sampling.design_effect(rows.assignment)
    weight = sampling.weight * (sample.y == rows.y)
    return Problem(
        rows.x, rows.assignment, sample.y, rows.seed, rows.fold, weight, rows.known, effects
    )


class CommonFields(TypedDict):
    encoder: Encoder
    n_used: int
    rows: Rows
    notices: list[str]


def common_fields(sample: Screened, rows: Rows) -> CommonFields:
    """What the fit of every kind takes from its sample."""
    encoder, notices = sample.data.encoder, list(sample.notices)
    return CommonFields(encoder=encoder, n_used=len(rows.y), rows=rows, notices=notices)
