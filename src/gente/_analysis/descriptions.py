"""Descriptions of a fit, for pictures and tables. They carry no interval."""

import numpy as np
import pandas as pd

from gente._base.arrays import Floats, Integers
from gente._base.display import short
from gente._data.columns import Categorical, Numeric, Time
from gente._data.encoder import Encoder
from gente._inference.diagnostics import arm_means, standardised_differences
from gente._kinds.fit import DiscreteFit
from gente._readers.names import labels

REPORTED_LEVELS = np.array([0.1, 0.25, 0.5, 0.75, 0.9])
CURVE_LEVELS = np.arange(1, 20) / 20
EVEN_LEVELS = (np.arange(50) + 0.5) / 50  # they stand for a uniform level
_SMALLEST_GROUP = 20


def some_rows(x: Floats, most: int, weight: Floats | None = None) -> Floats:
    """With weights, a sample of the population that the rows stand for."""
    rng = np.random.default_rng(0)
    if weight is not None:
        return x[rng.choice(len(x), min(most, 10 * len(x)), p=weight / weight.sum())]
    return x if len(x) <= most else x[rng.choice(len(x), most, replace=False)]


def permutation_importance(fit: DiscreteFit, x: Floats) -> pd.Series:
    """How far effects move, as a root mean square, when one covariate is shuffled between rows."""
    x = some_rows(x, 1000)
    effect, order = fit.cate(x), np.random.default_rng(0).permutation(len(x))
    moved = {}
    for name, block in fit.encoder.blocks().items():
        shuffled = x.copy()
        shuffled[:, block] = x[order, block]
        moved[name] = np.sqrt(np.mean((fit.cate(shuffled) - effect) ** 2))
    return pd.Series(moved, dtype=float).sort_values(ascending=False, kind="stable")


def _quarters(values: pd.Series, dates: bool) -> pd.Series:
    def shown(value: float) -> str:
        return str(pd.to_datetime(value, unit="D").date()) if dates else short(value)

    ends = values.groupby(pd.qcut(values, 4, duplicates="drop"), observed=True).transform
    low, high = ends("min"), ends("max")
    spans = sorted(set(zip(low.dropna(), high.dropna(), strict=True)))
    names = {a: f"{shown(a)} to {shown(b)}" for a, b in spans}
    order = list(dict.fromkeys([*names.values(), "missing"]))
    return pd.Series(pd.Categorical(low.map(names).fillna("missing"), order))


def covariate_groups(covariate: Numeric | Categorical, column: pd.Series) -> pd.Series:
    """A covariate's quarters, or its levels with the rare ones together."""
    if isinstance(covariate, Categorical):
        codes, values = pd.factorize(column)
        places = np.array(covariate.places([*values, ""]))[codes]
        named = pd.Series(np.array(covariate.spellings, dtype=object)[places])
    elif (numbers := pd.Series(covariate.values(column))).nunique() > 6:
        return _quarters(numbers, isinstance(covariate, Time) and numbers.min() > 365)
    else:
        codes, spelling = labels(column)
        named = pd.Series(np.array([*spelling.values(), "missing"], dtype=object)[codes])
    counts = named.value_counts().head(8)
    return named.where(named.isin(counts.index[counts >= _SMALLEST_GROUP]), "all others")


def balance(
    encoder: Encoder, x: Floats, d: Integers, propensity: Floats, weight: Floats
) -> pd.DataFrame:
    """Standardised differences between the arms, before and after inverse weighting."""
    gaps = standardised_differences(x, d, propensity, weight)[: len(encoder.headings)]
    table = pd.DataFrame(gaps, encoder.headings, ["before", "after"])
    return table.sort_values("before", ascending=False)


def variation(curves: Floats) -> dict[str, float]:
    """Shares of the variance of θ(x, q), from rows' curves: a two-way analysis of variance."""
    total = curves.var()
    if total <= 1e-12 * np.mean(curves**2):
        return dict.fromkeys(("rows", "quantiles", "both"), np.nan)
    rows, quantiles = curves.mean(1).var() / total, curves.mean(0).var() / total
    return {"rows": rows, "quantiles": quantiles, "both": max(0.0, 1 - rows - quantiles)}


def moved_if_ranks_kept(curves: Floats) -> dict[str, float]:
    """If a row has the same level in both arms, θ(x, q) at a uniform q is its own effect."""
    signs = {"raised": 1, "lowered": -1, "unchanged": 0}
    return {name: float(np.mean(np.sign(curves) == sign)) for name, sign in signs.items()}


def quantile_coverage(rank: Floats, d: Integers, weight: Floats) -> pd.DataFrame:
    """For each arm, the share of held-out outcomes below the fitted quantile at each level."""
    return pd.DataFrame(arm_means(rank[:, None] < REPORTED_LEVELS, d, weight).T, REPORTED_LEVELS)
