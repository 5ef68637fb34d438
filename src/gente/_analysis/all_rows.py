"""The effects that `gente fit` writes for every row of its file, in the fit or not."""

from functools import partial
from typing import cast

import pandas as pd

from gente._analysis.effects import effects_table
from gente._analysis.policies import LearntPolicy
from gente._analysis.study import layout_of
from gente._base.arrays import Floats
from gente._kinds.arms import ArmsFit
from gente._kinds.fit import Fit


def effects_of_all_rows(
    fit: Fit, x: Floats, identifiers: pd.DataFrame, policy: LearntPolicy | None
) -> pd.DataFrame:
    rows = fit.training_rows()
    table = partial(effects_table, fit, x, identifiers, policy=policy, used_in_fit=rows.used)
    if layout_of(fit) != "two arms":
        return table()

    effects = table(effect_out_of_fold=0)
    effects["effect_out_of_fold"] = effects.effect
    effects.loc[rows.used, "effect_out_of_fold"] = cast(ArmsFit, fit).pairwise[0].cross_fit.cate
    if rows.known is not None:
        effects.loc[rows.used, "propensity"] = rows.known[1]
    return effects
