"""Descriptions of a fit, for pictures and tables. They carry no interval."""

import numpy as np
import pandas as pd

from gente._base.arrays import TINY, Floats, Integers, Mask
from gente._data.encoder import Encoder
from gente._fits.fit import REPORTED_LEVELS, DiscreteFit
from gente._inference.weights import least_propensity
from gente._learners.protocol import Pair
from gente._tables.layout import groups_of

CURVE_LEVELS = np.arange(1, 20) / 20
EVEN_LEVELS = (np.arange(50) + 0.5) / 50  # they stand for a uniform level
_SMALLEST_GROUP = 20
_MOST_GROUPS = 8
_OTHERS = "all others"


def some_rows(x: Floats, most: int, weight: Floats | None = None) -> Floats:
    """With weights, a sample of the population that the rows stand for."""
    rng = np.random.default_rng(0)
    if weight is not None:
        return x[rng.choice(len(x), min(most, 10 * len(x)), p=weight / weight.sum())]
    return x if len(x) <= most else x[rng.choice(len(x), most, replace=False)]


def permutation_importance(fit: DiscreteFit, x: Floats, pair: Pair = (0, 1)) -> pd.Series:
    """How far effects move, as a root mean square, when one covariate is shuffled between rows."""
    x = some_rows(x, 1000)
    effect, order = fit.cate(x, pair), np.random.default_rng(0).permutation(len(x))
    moved = {}
    for name, block in fit.encoder.blocks().items():
        shuffled = x.copy()
        shuffled[:, block] = x[order, block]
        moved[name] = np.sqrt(np.mean((fit.cate(shuffled, pair) - effect) ** 2))
    return pd.Series(moved, dtype=float).sort_values(ascending=False, kind="stable")


def common_groups(labels: pd.Series) -> pd.Series:
    """The largest groups in their order, and then all the others together."""
    counts = labels.value_counts().head(_MOST_GROUPS)
    common = set(counts.index[counts >= _SMALLEST_GROUP])
    order = [str(name) for name in groups_of(labels)[0] if name in common]
    named = labels.astype(str).where(labels.isin(common), _OTHERS)
    return pd.Series(pd.Categorical(named, list(dict.fromkeys([*order, _OTHERS]))))


def balance(
    encoder: Encoder, x: Floats, d: Integers, propensity: Floats, weight: Floats, on: str = "all"
) -> pd.DataFrame:
    """Standardised differences between the arms, before and after weighting them to `on`."""
    e, gaps = propensity, standardised_differences(x, d, propensity, weight)
    if on != "all":
        tilt = {"treated": e, "control": 1 - e, "overlap": e * (1 - e)}[on] + TINY
        gaps[:, 1] = standardised_differences(x, d, e, weight * tilt)[:, 1]
    table = pd.DataFrame(gaps[: len(encoder.headings)], encoder.headings, ["before", "after"])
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


def quantile_coverage(rank: Floats, d: Integers, weight: Floats) -> pd.DataFrame | None:
    """For each arm, the share of held-out outcomes below the fitted quantile at each level.

    It is None for an outcome without ranks, such as a binary one.
    """
    if not (has_rank := ~np.isnan(rank)).any():
        return None
    below = arm_means(rank[:, None] < REPORTED_LEVELS, d, weight * has_rank)
    return pd.DataFrame(below.T, REPORTED_LEVELS)


def largest_gap(coverage: pd.DataFrame) -> float:
    """How far a share in `quantile_coverage` lies from its level, at most."""
    return float(abs(coverage.to_numpy() - REPORTED_LEVELS[:, None]).max())


def tolerable_gap(d: Integers) -> float:
    """Five points, and three standard errors of a share of one half in the smaller arm."""
    return 0.05 + 3 * 0.5 / float(np.bincount(d).min()) ** 0.5


def standardised_differences(x: Floats, d: Integers, propensity: Floats, weight: Floats) -> Floats:
    """Each column's standardised gap between the arms, as observed and reweighted: (p, 2)."""
    e = propensity.clip(least_propensity(d.mean()), 1 - least_propensity(1 - d.mean()))
    spread = np.sqrt((x[d == 1].var(0) + x[d == 0].var(0)) / 2)
    gaps = []
    for treated, control in [(d, 1 - d), (d / e, (1 - d) / (1 - e))]:
        means = [np.average(x, axis=0, weights=weight * arm) for arm in (treated, control)]
        gaps.append(abs(means[0] - means[1]) / np.where(spread > 0, spread, 1))
    return np.column_stack(gaps)


def arm_means(values: Floats | Mask, d: Integers, weight: Floats) -> Floats:
    """The control's and then the treated arm's weighted mean of `values`, (n,) or (n, k)."""
    return np.array([np.average(values, axis=0, weights=weight * (d == arm)) for arm in (0, 1)])
