"""The overlap counts and the law's restrictions, as statistics that hold no single star's data."""

import numpy as np
import pandas as pd
import scipy  # loads its slow parts only when they are used

from gente_study.designs.stars import COMPACT, GIANT, MIDDLE, SUN

OVERLAP = 0.05, 0.95  # the paper's strips
SEVERAL_DECADES = 3
COLUMNS = ["catalogue", "covariates", "method", "seed", "statistic", "value"]


def outside_overlap(shares: pd.Series) -> pd.Series:
    return (shares < OVERLAP[0]) | (shares > OVERLAP[1])


def catalogue_facts(stars: pd.DataFrame) -> dict[str, float]:
    by_colour = stars.groupby("colour").hot.transform("mean")
    by_class = stars.groupby("category").hot.transform("mean")
    law = stars.radius**2 * (stars.temperature / SUN) ** 4
    decades_off = abs(np.log10(stars.luminosity / law))
    return {
        "stars": len(stars),
        "smallest_class": stars.category.value_counts().min(),
        "luminosity_modes": len(_modes(np.log10(stars.luminosity.to_numpy()))),
        "twofold_off_the_law": (decades_off > np.log10(2)).mean(),
        "tenfold_off_the_law": (decades_off > 1).mean(),
        "median_temperature": stars.temperature.median(),
        "in_uninformative_colour": outside_overlap(by_colour).sum(),
        "in_one_sided_class": by_class.isin([0, 1]).sum(),
    }


def _modes(logs: np.ndarray) -> np.ndarray:
    """Peaks that rise a tenth of the density's height above their surroundings, highest last."""
    if len(logs) < 3 or np.ptp(logs) == 0:
        return np.empty(0)
    grid = np.linspace(logs.min() - 1, logs.max() + 1, 801)
    density = scipy.stats.gaussian_kde(logs)(grid)
    peaks, shape = scipy.signal.find_peaks(density, prominence=0.1 * density.max())
    return grid[peaks[np.argsort(shape["prominences"])]]


def two_modes(logs: np.ndarray) -> tuple[float, float]:
    """The two most prominent peaks of the density, in order; NaN unless there are two."""
    peaks = _modes(logs)[-2:]
    return (peaks.min(), peaks.max()) if len(peaks) == 2 else (np.nan, np.nan)


def _predictions(stars: pd.DataFrame) -> dict[str, float]:
    """How the predicted luminosities fit. A giant that is predicted no light is infinitely off."""
    dwarfs = stars.predicted[stars.category.isin(COMPACT)]
    giants = stars[stars.category.isin(GIANT)]
    ratios = giants.predicted.clip(lower=0) / giants.luminosity
    return {
        "nonpositive_predictions": (stars.predicted <= 0).sum(),
        "dwarfs_near_one": dwarfs.between(0.1, 10).mean(),
        "dwarfs_spread": dwarfs.quantile(0.75) - dwarfs.quantile(0.25),
        "giants_factor": np.maximum(ratios, 1 / ratios).median(),
    }


def _size_tests(
    stars: pd.DataFrame, decades: float, modes: tuple[float, float]
) -> dict[str, float]:
    medians = stars.groupby("category").effect.median()
    compact, middle, giant = (medians.reindex(group) for group in (COMPACT, MIDDLE, GIANT))
    between = 10 ** np.mean(modes)  # NaN without two modes, which fails both comparisons
    separated = compact.max() < between < giant.min()
    return {
        "largest_compact_median": compact.max(),
        "main_sequence_median": middle.max(),
        "smallest_giant_median": giant.min(),
        "ordered": compact.max() < middle.max() < giant.min(),
        "spans": decades >= SEVERAL_DECADES and separated,
    }


def _errors(stars: pd.DataFrame, positive: pd.DataFrame) -> dict[str, float]:
    ratios = abs(np.log10(positive.effect / positive.truth))
    relative_mse = np.mean((stars.effect - stars.truth) ** 2) / np.mean(stars.truth**2)
    logs = np.log10(positive.radius), np.log10(positive.effect)
    return {
        "relative_rmse": np.sqrt(relative_mse),
        "median_decades_off": ratios.median(),
        "slope": scipy.stats.linregress(*logs).slope if len(positive) > 2 else np.nan,
    }


def effect_statistics(stars: pd.DataFrame) -> dict[str, float]:
    effect, positive = stars.effect, stars[stars.effect > 0]
    logs = np.log10(positive.effect.to_numpy())
    decades, modes = np.ptp(logs) if len(logs) else np.nan, two_modes(logs)
    found = {
        "held_out": len(stars),
        "outside_overlap": outside_overlap(stars.propensity).sum(),
        "positive_effects": len(positive),
        "positive": len(positive) == len(stars),
        "minimum": effect.min(skipna=False),
        "median": effect.median(skipna=False),
        "maximum": effect.max(skipna=False),
        "decades": decades,
        "lower_mode": 10 ** modes[0],
        "upper_mode": 10 ** modes[1],
    }
    if "truth" in stars:
        return found | _errors(stars, positive)
    if "predicted" in stars and stars.predicted.notna().any():
        found |= _predictions(stars)
        is_outside = outside_overlap(stars.propensity_without_class)
        found["outside_overlap_without_class"] = is_outside.sum()
    return found | _size_tests(stars, decades, modes)


def summarise(name: str, effects: pd.DataFrame, stars: pd.DataFrame | None = None) -> pd.DataFrame:
    """One row for each statistic of each fit, and of the catalogue itself if it is given."""
    groups = effects.groupby(["covariates", "method", "seed"], sort=False) if len(effects) else []
    found = {key: effect_statistics(group) for key, group in groups}
    if stars is not None:
        found["all", "catalogue", 0] = catalogue_facts(stars)
    rows = [
        (name, *key, stat, float(v)) for key, values in found.items() for stat, v in values.items()
    ]
    return pd.DataFrame(rows, columns=COLUMNS)
