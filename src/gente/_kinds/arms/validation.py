"""Score a model's CATEs on new rows, with nuisances that are cross-fitted on those rows alone."""

import numpy as np
import pandas as pd

from gente._base.arrays import Floats
from gente._base.errors import InputError, warn
from gente._data.frames import as_series, common_index
from gente._data.inputs import Inputs
from gente._data.training import Training, check_training
from gente._estimands.r_score import r_score
from gente._fits.fit import DiscreteFit
from gente._fits.preparation import problem_of, rows_of
from gente._kinds.arms.contrast import ArmNuisances
from gente._kinds.arms.fit import ArmsKind
from gente._learners.protocol import Learner
from gente._readers.names import listed

_SEED = 0  # the same for every model, so that models with the same covariates share the nuisances


def _checked(fit: DiscreteFit, given: Inputs, x: Floats) -> Training:
    """The rows with the model's own arms, by their numbers, and its own encoded covariates."""
    outcome, treatment = as_series(given.Y, "Y"), as_series(given.T, "T")
    by_row = {name: getattr(given, name) for name in ("Y", "T", "X", "groups", "strata")}
    index = common_index(by_row | {"sample_weight": given.sample_weight})
    arm = fit.arms.indicate(treatment)
    if absent := [level for number, level in enumerate(fit.arms) if number not in arm]:
        raise InputError(f"The rows to score must hold every arm, and lack {listed(absent)}.")
    numbered = given._replace(
        Y=outcome.set_axis(index).rename("Y"),
        T=pd.Series(arm, index, name="T"),
        X=np.broadcast_to(x, (len(arm), x.shape[1])),
        control=0,
    )
    data = check_training(numbered, ArmsKind(), screen=False)
    for remark in data.remarks:
        warn(remark)
    if lost := np.isnan(data.y).sum():
        warn(f"{lost:,} of {len(data.y):,} rows have no outcome, and are left out of the score.")
    return data.with_outcomes()


def score_on_new_rows(fit: DiscreteFit, given: Inputs, learner: Learner) -> float:
    data = _checked(fit, given, fit.encode(given.X))
    rows = rows_of(data, _SEED)
    (model,) = learner.fit([problem_of(data, rows)._replace(needs_quantiles=False)])
    cates = [fit.cate(data.x, (0, arm)) for arm in range(1, len(fit.arms))]
    return r_score(ArmNuisances(model, rows).cross_fit, np.column_stack(cates))
