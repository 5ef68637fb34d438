"""The tables that only arms have: on how the effect varies between rows, and on confounding."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from gente._base.arrays import TINY
from gente._estimands.calibration import calibration_slope
from gente._estimands.gates import TOC_SHARES, gates_groups, toc_curve
from gente._estimands.sensitivity import robustness_value, yardstick
from gente._inference.aipw import aipw_scores
from gente._inference.crossfit import ArmsCrossFit
from gente._kinds.arms.contrast import ArmContrast, ArmNuisances
from gente._kinds.arms.fit import ArmsFit
from gente._learners.protocol import Learner, Problem
from gente._tables.averages import averages, check_population, gates_table
from gente._tables.distributions import refuse_censored
from gente._tables.layout import groups_of, stacked, table_of
from gente._tables.subgroups import find_covariate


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


def benefit_table(
    contrasts: Sequence[ArmContrast], threshold: float, alpha: float, on: str
) -> pd.DataFrame:
    check_population(contrasts[0], on)
    refuse_censored(contrasts[0])
    found = [
        (one.name, *one.benefit_bounds(threshold, alpha, on), one.average(on).supported)
        for one in contrasts
    ]
    return pd.DataFrame(found, columns=["arm", "lower", "upper", "supported"])


def _without(fit: ArmsFit, names: Sequence[str], learner: Learner) -> ArmsCrossFit:
    """The nuisances, fitted again on the same folds without these covariates."""
    rows = fit.training_rows()
    x = rows.x.copy()
    for name in names:
        x[:, fit.encoder.blocks()[name]] = 0
    rows = replace(rows, x=x)
    problem = Problem(
        x,
        rows.assignment,
        rows.outcome.values,
        rows.seed,
        rows.fold,
        rows.sampling.weight,
        rows.known,
        needs_quantiles=False,
    )
    (model,) = learner.fit([problem.with_outcomes()])
    return ArmNuisances(
        model, rows, fit.treatment_model and learner.fit_propensity(problem)
    ).cross_fit


def benchmark_table(
    fit: ArmsFit, benchmark: str | Sequence[str], learner: Learner, alpha: float, on: str
) -> pd.DataFrame:
    """The estimate moves towards zero by the bias, and its interval widens by that on each side."""
    given = [benchmark] if isinstance(benchmark, str) else benchmark
    names = [find_covariate(fit.encoder, name).name for name in given]
    short, contrasts = _without(fit, names, learner), fit.contrasts()
    found = pd.DataFrame(
        [yardstick(one.cross_fit, short.between(*one.pair), on) for one in contrasts]
    )
    table = stacked(averages(one, on, None, alpha) for one in contrasts)
    table = table.assign(
        estimate=table.estimate - np.sign(table.estimate) * found.bias,
        lower=table.lower - found.bias,
        upper=table.upper + found.bias,
    )
    values = [robustness_value(one.cross_fit, on) for one in contrasts]
    return table.join(found).assign(robustness_value=values)
