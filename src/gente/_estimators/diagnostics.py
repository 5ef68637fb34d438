"""Checks of a fit. Those on effects use doubly robust scores from held-out predictions."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from gente._data.encoder import Encoder
from gente._data.names import labels
from gente._data.numbers import finite_numbers
from gente._estimators.fits import Fit
from gente._inference.scores import PROPENSITY_LIMITS

Z = 1.959964
LEVELS = np.array([0.1, 0.25, 0.5, 0.75, 0.9])
_SAMPLE = 2000  # rows behind a picture of the fitted model
_SMALLEST_GROUP = 20


def some_rows(x: np.ndarray, most: int = _SAMPLE) -> np.ndarray:
    return x if len(x) <= most else x[np.random.default_rng(0).choice(len(x), most, replace=False)]


def group_effects(held_out: pd.DataFrame, groups: pd.Series) -> pd.DataFrame:
    """For each group: its size, the model's mean effect, and a direct estimate with its SE."""
    return held_out.groupby(groups.set_axis(held_out.index), observed=True).agg(
        rows=("score", "size"),
        predicted=("effect", "mean"),
        direct=("score", "mean"),
        se=("score", "sem"),
    )


def ranked_groups(held_out: pd.DataFrame) -> pd.DataFrame:
    """Groups by predicted effect, formed within folds: folds' own offsets say nothing of a row."""
    count = int(np.clip(len(held_out) // _SMALLEST_GROUP, 2, 5))
    rank = held_out.groupby("fold").effect.rank(method="first", pct=True)
    return group_effects(held_out, np.ceil(rank * count - 1e-9).astype(int))


class Calibration(NamedTuple):
    """The slope of the scores on the held-out effect: 1 if differences are right, 0 if spurious."""

    slope: float
    se: float

    @property
    def confirmed(self) -> bool:
        return self.slope > Z * self.se


def calibration(held_out: pd.DataFrame) -> Calibration:
    """The effect's rank is the instrument, so that a few extreme rows cannot decide the slope."""
    folds, columns = held_out.fold.to_numpy(), held_out[["effect", "score"]]
    columns = columns.assign(order=columns.effect.groupby(folds).rank(pct=True).to_numpy())
    effect, score, order = (
        columns.to_numpy() - columns.groupby(folds).transform("mean").to_numpy()
    ).T
    if effect.std() <= 1e-6 * score.std():
        return Calibration(np.nan, np.nan)
    slope = order @ score / (order @ effect)
    return Calibration(slope, np.linalg.norm(order * (score - slope * effect)) / (order @ effect))


def drivers(fit: Fit, x: np.ndarray) -> pd.Series:
    """How far effects move, as a root mean square, when one covariate is shuffled between rows."""
    x = some_rows(x, 1000)
    effect, order = fit.effect(x), np.random.default_rng(0).permutation(len(x))
    moved = {}
    for name, block in fit.encoder.blocks().items():
        shuffled = x.copy()
        shuffled[:, block] = x[order, block]
        moved[name] = np.sqrt(np.mean((fit.effect(shuffled) - effect) ** 2))
    return pd.Series(moved).sort_values(ascending=False, kind="stable")


def covariate_groups(column: pd.Series, numeric: bool) -> pd.Series:
    """A covariate's quarters, or its levels with the rare ones together."""
    if numeric and (values := pd.Series(finite_numbers(column))).nunique() > 6:
        ends = values.groupby(pd.qcut(values, 4, duplicates="drop"), observed=True).transform
        low, high = ends("min"), ends("max")
        names = {
            a: f"{short(a)} to {short(b)}"
            for a, b in sorted(set(zip(low.dropna(), high.dropna(), strict=True)))
        }
        order = list(dict.fromkeys([*names.values(), "missing"]))
        return pd.Series(pd.Categorical(low.map(names).fillna("missing"), order))
    codes, spelling = labels(column)
    named = pd.Series(np.array([*spelling.values(), "missing"], dtype=object)[codes])
    counts = named.value_counts().head(8)
    return named.where(named.isin(counts.index[counts >= _SMALLEST_GROUP]), "all others")


def short(value: float, digits: int = 3) -> str:
    """For a reader: about three significant digits, and whole numbers in full."""
    if not np.isfinite(value):
        return "–"
    text = f"{value:,.0f}" if 100 <= abs(value) < 1e15 else f"{value:.{digits}g}"
    return "−" + text[1:] if text.startswith("-") else text


def balance(encoder: Encoder, x: np.ndarray, d: np.ndarray, propensity: np.ndarray) -> pd.DataFrame:
    """Standardised differences between the arms, before and after inverse weighting."""
    e, spread = (
        propensity.clip(*PROPENSITY_LIMITS),
        np.sqrt((x[d == 1].var(0) + x[d == 0].var(0)) / 2),
    )

    def gap(treated: np.ndarray, control: np.ndarray) -> np.ndarray:
        return abs((treated / treated.sum() - control / control.sum()) @ x) / np.where(
            spread > 0, spread, 1
        )

    gaps = {"before": gap(d, 1 - d), "after": gap(d / e, (1 - d) / (1 - e))}
    return pd.DataFrame(gaps, index=encoder.headings).sort_values("before", ascending=False)


def quantile_coverage(held_out: pd.DataFrame) -> pd.DataFrame:
    """For each arm, the share of held-out outcomes below the fitted quantile at each level."""
    below = pd.DataFrame(held_out["rank"].to_numpy()[:, None] < LEVELS, columns=LEVELS)
    return below.groupby(held_out.treated.to_numpy()).mean().T
