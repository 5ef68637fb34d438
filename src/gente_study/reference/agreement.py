"""Whether a recomputed result agrees with the reference's, allowing for another processor."""

import numpy as np
import pandas as pd

from gente_study.runner import moments
from gente_study.runner.records import CELL, KEY

# Another processor rounds differently, and training amplifies that: a network's single errors then
# move by several per cent and now and then by more. The median over a few samples moves less.
NETWORK_TOLERANCE = 0.15
PLAIN_TOLERANCE = 0.02  # for a method without networks
_SAMPLE_TOLERANCE = 1e-6  # the reference keeps nine digits
_ANY_GAP = 99  # stands for an infinite one
_RATES = "coverage", "rejects", "unbounded", "notices", "shows_gain"  # they lie between 0 and 1
# The factor by which a stellar statistic may move. GenTE's small effects turn on rounding, so only
# its large ones are compared. With the full covariates even those vary threefold between seeds.
_GENTE_FACTORS = {"radius": 1.3, "full": 3}
_OTHER_FACTORS = {"grf": 1.05, "adaptive": 1 + NETWORK_TOLERANCE}

Finding = tuple[bool, str]


def of_scores(fresh: pd.DataFrame, stored: pd.DataFrame, tolerance: float) -> Finding:
    """For one method in one cell. Each score is judged alone, by its lower median gap.

    A gap is relative to the score's size or, if that is larger, to its SD in the reference.
    """
    scores = stored.columns.difference([*KEY, *CELL, "design", "seed", "failure"])
    theirs = fresh[KEY].merge(stored, how="left")[scores].astype(float)
    ours = fresh.reindex(columns=scores).reset_index(drop=True).astype(float)
    if lacking := theirs.isna().all(axis=1).sum() + (theirs.notna() & ours.isna()).sum().sum():
        return False, f"{lacking} fits or scores are in the refit or in the reference alone"
    spread = stored[scores].astype(float).replace([np.inf, -np.inf], np.nan).std().fillna(0)
    units = abs(theirs).clip(lower=spread, axis=1)
    units.loc[:, scores.str.endswith(_RATES)] = 1
    gaps = (abs(ours - theirs) / units).fillna(np.inf).mask(ours == theirs, 0)
    known = gaps.where(theirs.notna()).dropna(axis=1, how="all")
    medians = known.clip(upper=_ANY_GAP).quantile(0.5, interpolation="lower")
    text = f"of {len(medians)} scores, {medians.idxmax()} differs most, by {medians.max():.2%}"
    return bool(medians.max() <= tolerance), text


def of_samples(fresh: pd.DataFrame, stored: pd.DataFrame) -> list[str]:
    """The arrays whose moments differ, or that only one side has."""
    both = fresh.merge(stored, on=moments.KEY, how="outer", suffixes=("", "_then"))
    margin = _SAMPLE_TOLERANCE * (abs(both.mean_then) + both.sd_then) + 1e-12
    agree = [abs(both[name] - both[f"{name}_then"]) <= margin for name in moments.MOMENTS]
    return list(both.array[~np.all(agree, axis=0)].unique())


def of_products(fresh: pd.DataFrame, stored: pd.DataFrame) -> Finding:
    """`fresh` has the first rows of some of the groups that the columns of text define."""
    fresh, stored = (one.replace([np.inf, -np.inf], 0) for one in (fresh, stored))
    values = list(stored.select_dtypes("number"))
    keys = [name for name in stored if name not in values and stored[name].notna().all()]
    gaps: dict[str, float] = {}
    for group, ours in fresh.groupby(keys):
        theirs = stored.groupby(keys).get_group(group)[values].dropna(axis=1, how="all")
        differences = ours[theirs.columns].to_numpy(float) - theirs[: len(ours)]
        sizes = (differences**2).mean(skipna=False) / (theirs**2).mean().clip(lower=1e-12)
        gaps |= {f"{name} of {', '.join(group)}": size for name, size in np.sqrt(sizes).items()}
    worst = pd.Series(gaps).fillna(np.inf)
    text = f"{worst.idxmax()} differs most, by {worst.max():.2%}"
    return bool(worst.max() <= NETWORK_TOLERANCE), text


def of_stars(covariates: str, method: str, fresh: pd.Series, stored: pd.Series) -> Finding:
    if method in _OTHER_FACTORS:
        names = ["maximum"] if method == "adaptive" else ["minimum", "median", "maximum"]
        factors = dict.fromkeys(names, _OTHER_FACTORS[method])
    else:
        factors = dict.fromkeys(("maximum", "smallest_giant_median"), _GENTE_FACTORS[covariates])
    held, parts = True, []
    for name, factor in (factors | {"outside_overlap": 1}).items():
        if name in stored:
            low, high = np.sort([stored[name] / factor, stored[name] * factor])
            held &= bool(low <= fresh[name] <= high)
            parts.append(f"{name} {fresh[name]:.4g}, reference {stored[name]:.4g}")
    return held, "; ".join(parts)
