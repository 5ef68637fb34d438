"""The observed catalogue, and a simulated one in which the law holds exactly."""

from pathlib import Path

import numpy as np
import pandas as pd

from gente_study.designs.download import why_missing

COMPACT, MIDDLE = ["Brown Dwarf", "Red Dwarf", "White Dwarf"], ["Main Sequence"]
GIANT = ["Supergiant", "Hypergiant"]

NAME = "Stars.csv"
SUN = 5772.0  # kelvin
_COOL, _HOT = (3000.0, 5776.0), (5776.0, 15000.0)


def observed(status: Path) -> pd.DataFrame | None:
    if why_missing(status):
        return None
    raw = pd.read_csv(status.with_name(NAME))
    stars = pd.DataFrame(
        {
            "temperature": raw["Temperature (K)"],
            "luminosity": raw["Luminosity (L/Lo)"],
            "radius": raw["Radius (R/Ro)"],
            "category": raw["Star category"],
            "colour": raw["Star color"].str.lower().str.replace("-", " ").str.split().str.join(" "),
            "spectral_class": raw["Spectral Class"],
        }
    )
    return stars.assign(hot=(stars.temperature > stars.temperature.median()).astype(int))


def _mean_fourth_power(low: float, high: float) -> float:
    """E[(T / T_sun)⁴] for T uniform between the two."""
    return (high**5 - low**5) / (5 * (high - low) * SUN**4)


def simulated(size: int = 240, seed: int = 42) -> pd.DataFrame:
    """L = R² T⁴ in solar units. Larger stars are more often hot, so radius confounds."""
    rng = np.random.default_rng(seed)
    decades = rng.uniform(-2, 2, size)
    radius, hot = 10**decades, rng.binomial(1, 1 / (1 + np.exp(-0.5 * decades)))
    temperature = np.where(hot, rng.uniform(*_HOT, size), rng.uniform(*_COOL, size))
    return pd.DataFrame(
        {
            "temperature": temperature,
            "luminosity": radius**2 * (temperature / SUN) ** 4,
            "radius": radius,
            "hot": hot,
            "truth": radius**2 * (_mean_fourth_power(*_HOT) - _mean_fourth_power(*_COOL)),
        }
    )


def with_indicators(stars: pd.DataFrame, categories: list[str]) -> np.ndarray:
    return np.column_stack([stars.radius, pd.get_dummies(stars[categories]).to_numpy(float)])


def covariate_sets(stars: pd.DataFrame) -> dict[str, np.ndarray]:
    sets = {"radius": np.column_stack([stars.radius, np.log(stars.radius)])}
    if "colour" not in stars:
        return sets
    return {"full": with_indicators(stars, ["colour", "spectral_class", "category"])} | sets
