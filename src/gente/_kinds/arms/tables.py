"""Tables on how the CATE varies between rows, for a treatment that has arms."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from gente._base.arrays import TINY
from gente._estimands.calibration import calibration_slope
from gente._estimands.gates import TOC_SHARES, gates_groups, toc_curve
from gente._inference.aipw import aipw_scores
from gente._kinds.arms.contrast import ArmContrast
from gente._tables.averages import averages, gates_table
from gente._tables.layout import groups_of, table_of


def by_arm(
    contrasts: Sequence[ArmContrast], answer: Callable[[ArmContrast], pd.DataFrame]
) -> pd.DataFrame:
    """Stack an answer that names its arm only where there are several."""
    if len(contrasts) == 1:
        return answer(contrasts[0])
    tables = pd.concat({one.name: answer(one) for one in contrasts}, names=["arm"])
    return tables.reset_index("arm")


def out_of_fold_table(contrast: ArmContrast) -> pd.DataFrame:
    rows = contrast.cross_fit
    columns = {
        "fold": rows.fold,
        "treated": rows.d == 1,
        "effect": rows.cate,
        "propensity": rows.propensity,
        "score": aipw_scores(rows).score,
        "rank": contrast.own_rank,
    }
    return pd.DataFrame(columns, contrast.rows.row_index[contrast.rows.used][contrast.members])


def toc_table(contrast: ArmContrast, alpha: float, lowest_first: bool) -> pd.DataFrame:
    gains = toc_curve(contrast.cross_fit, lowest_first)
    return table_of(gains, alpha, 2 * contrast.largest_effect, share=TOC_SHARES)


def calibration_table(contrast: ArmContrast, alpha: float) -> pd.DataFrame:
    return table_of([calibration_slope(contrast.cross_fit)], alpha).drop(columns="supported")


def beside_predictions(
    contrast: ArmContrast, labels: pd.Series | None, alpha: float, on: str = "all"
) -> pd.DataFrame:
    """Groups' effects, with their counts of `rows` and their mean `predicted` CATE.

    Without labels, the groups are those of GATES.
    """
    rows = contrast.cross_fit
    if labels is None:
        table, labels = gates_table(contrast, on, alpha), pd.Series(gates_groups(rows))
    else:
        table = averages(contrast, on, labels, alpha)
    groups = list(groups_of(labels)[1])
    # A group that holds none of the target population has its rows' plain mean.
    weight = rows.sampling.weight * (aipw_scores(rows, on).mass + TINY)
    return table.drop(columns="arm").assign(
        rows=[group.sum() for group in groups],
        predicted=[np.average(rows.cate[group], weights=weight[group]) for group in groups],
    )
