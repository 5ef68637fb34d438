"""Hold a few fits, made again, against the reference's records of them."""

import numpy as np
import pandas as pd

from gente_study.runner.records import KEY

# Another processor rounds differently, and training amplifies that: single errors then move by
# several per cent and now and then by more. The median over a few samples moves less.
SIZE_TOLERANCE = 0.15
# An interval at the edge of covering may then flip, so rates are compared on average.
RATE_TOLERANCE = 0.1
# The factor by which a stellar statistic may move. GenTE's small effects turn on rounding, so only
# its large ones are compared. With the full covariates even those vary threefold between seeds.
_STAR_FACTORS: dict[tuple[str, str], dict[str, float]] = {
    ("gente", "radius"): {"maximum": 1.3, "smallest_giant_median": 1.3, "outside_overlap": 1},
    ("gente", "full"): {"maximum": 3, "smallest_giant_median": 3, "outside_overlap": 1},
    ("grf", "radius"): dict.fromkeys(("minimum", "median", "maximum"), 1.05),
    ("grf", "full"): dict.fromkeys(("minimum", "median", "maximum"), 1.05),
}
_RATES = "coverage", "rejects", "unbounded", "notices"  # any other score is a size

Finding = tuple[bool, str]


def compare(fresh: pd.DataFrame, stored: pd.DataFrame) -> Finding:
    """Whether they agree on every score that the reference has, and how closely."""
    scores = stored.columns.difference([*KEY, "design", "n", "seed", "failure"])
    theirs = fresh[KEY].merge(stored, how="left")[scores].astype(float)
    ours = fresh.reindex(columns=scores).reset_index(drop=True).astype(float)
    if lacking := theirs.isna().all(axis=1).sum() + (theirs.notna() & ours.isna()).sum().sum():
        return False, f"{lacking} fits or scores are in the refit or in the reference alone"
    gaps = abs(ours - theirs).mask(ours == theirs, 0)
    is_rate = scores.str.endswith(_RATES)
    rates = gaps.loc[:, is_rate].stack().dropna()
    sizes = (gaps / abs(theirs)).mask(gaps == 0, 0).loc[:, ~is_rate].stack().dropna()
    parts = [f"{len(rates)} rates differ by {rates.mean():.3f} on average"] * bool(len(rates))
    parts += [f"{len(sizes)} errors and widths by {sizes.median():.2%} at the median"] * bool(
        len(sizes)
    )
    return not (rates.mean() > RATE_TOLERANCE or sizes.median() > SIZE_TOLERANCE), ", ".join(parts)


def compare_stars(covariates: str, method: str, fresh: pd.Series, stored: pd.Series) -> Finding:
    held, parts = True, []
    for name, factor in _STAR_FACTORS[method, covariates].items():
        low, high = np.sort([stored[name] / factor, stored[name] * factor])
        held &= bool(low <= fresh[name] <= high)
        parts.append(f"{name} {fresh[name]:.4g}, reference {stored[name]:.4g}")
    return held, f"stars, {method} with {covariates}: {'; '.join(parts)}"
