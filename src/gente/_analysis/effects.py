"""The table of each row's effects, which `gente fit` and `gente predict` write."""

from functools import singledispatch
from typing import cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gente._analysis.descriptions import REPORTED_LEVELS
from gente._analysis.policies import LearntPolicy
from gente._base.arrays import Floats, Integers, chunks
from gente._engine.memory import remembering
from gente._engine.workers import workers
from gente._kinds.arms import ArmsFit
from gente._kinds.dose import DoseFit
from gente._kinds.fit import DiscreteFit, Fit
from gente._kinds.instrument import InstrumentFit
from gente._learners.protocol import Pair

ALPHA = 0.05  # of every interval and test in the commands' outputs
QUANTILE_COLUMNS = [f"effect_q{100 * q:.0f}" for q in REPORTED_LEVELS]
_CHUNK = 4096  # rows whose answers are computed together

Columns = dict[str, ArrayLike]


def _cate(fit: DiscreteFit, x: Floats, pair: Pair) -> Columns:
    cate = fit.cate(x, pair)
    lower, upper = fit.cate_interval(x, cate, ALPHA, pair).T
    return {"effect": cate, "lower": lower, "upper": upper}


def _by_level(effects: Floats) -> Columns:
    return dict(zip(QUANTILE_COLUMNS, effects.T, strict=True))


def _two_arms(fit: DiscreteFit, x: Floats, further: Columns) -> Columns:
    propensities = fit.propensities(x)
    columns = _cate(fit, x, (0, 1)) | {"propensity": propensities[1]}
    columns |= _by_level(fit.conditional_qte(x, REPORTED_LEVELS))
    columns |= {"poor_overlap": fit.overlap.poor(x, propensities).any(0)} | further
    limits = fit.conditional_qte_interval(x, REPORTED_LEVELS, ALPHA, (0, 1))
    for j, name in enumerate(QUANTILE_COLUMNS):
        columns |= {f"{name}_lower": limits[:, 0, j], f"{name}_upper": limits[:, 1, j]}
    return columns


@singledispatch
def _columns(fit: Fit, x: Floats, further: Columns) -> Columns:
    return _two_arms(cast(DiscreteFit, fit), x, further)


@_columns.register
def _arms(fit: ArmsFit, x: Floats, further: Columns) -> Columns:
    """Of several arms, each is set against the control, with its level at the end of the name."""
    if len(fit.arms) == 2:
        return _two_arms(fit, x, further)
    propensities = fit.propensities(x)
    columns: Columns = {
        "best_arm": fit.best_arm(x, fit.lower_is_better),
        "poor_overlap": fit.overlap.poor(x, propensities).any(0),
    }
    for arm, level in enumerate(fit.arms[1:], start=1):
        found = _cate(fit, x, (0, arm))
        found |= _by_level(fit.conditional_qte(x, REPORTED_LEVELS, (0, arm)))
        columns |= {f"{name}_{level}": values for name, values in found.items()}
    each = zip(fit.arms, propensities, strict=True)
    return columns | {f"propensity_{level}": values for level, values in each} | further


@_columns.register
def _instrument(fit: InstrumentFit, x: Floats, further: Columns) -> Columns:
    return _two_arms(fit, x, {}) | {"poor_overlap": fit.poor_overlap(x).any(0)} | further


@_columns.register
def _dose(fit: DoseFit, x: Floats, further: Columns) -> Columns:
    """The effect of one step in the dose, and each row's curve at the landmarks."""
    low, high = fit.step
    columns: Columns = {"from_dose": low, "to_dose": high}
    columns["effect"] = fit.mean(x, high) - fit.mean(x, low)
    before, after = (fit.quantiles(x, dose, REPORTED_LEVELS) for dose in fit.step)
    columns |= _by_level(after - before)
    columns["poor_overlap"] = ~(fit.supports(x, low) & fit.supports(x, high))
    curve = {f"outcome_at_{dose:.15g}": fit.mean(x, dose) for dose in fit.landmarks}
    return columns | curve | further


def _recommended(policy: LearntPolicy, x: Floats) -> np.ndarray:
    """0 or 1 for two arms, and else the level. A lottery needs all rows at once."""
    arms, levels = policy.assign(x), policy.fit.arms
    return arms if len(levels) == 2 else np.array(levels, dtype=object)[arms]


def effects_table(
    fit: Fit,
    x: Floats,
    identifiers: pd.DataFrame,
    policy: LearntPolicy | None = None,
    **further: ArrayLike,
) -> pd.DataFrame:
    """One row for each of the file's, with any identifier columns carried over for joining."""

    def of_rows(rows: Integers) -> pd.DataFrame:
        own: Columns = {
            name: np.broadcast_to(values, len(x))[rows] for name, values in further.items()
        }
        with remembering():
            return pd.DataFrame(_columns(fit, x[rows], own))

    fit.try_out(x[:1])  # whatever is fitted on first use is fitted before the threads need it
    with workers("cpu", -1) as on:
        table = pd.concat(on.each(of_rows, chunks(np.arange(len(x)), _CHUNK)), ignore_index=True)
    columns = dict(table.items())
    if policy:
        columns["recommended"] = _recommended(policy, x)
    carried = {
        f"input_{name}" if name in (*columns, "row") else name: column.array
        for name, column in identifiers.items()
    }
    return pd.DataFrame({"row": np.arange(1, len(x) + 1)} | carried | columns)
