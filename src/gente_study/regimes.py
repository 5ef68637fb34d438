"""Quantile effects against their closed form, in the three regimes."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
from sklearn.preprocessing import StandardScaler

from gente._adaptive.location import fit_locations
from gente._adaptive.model import complete
from gente._paper.ensemble import Problem, Settings, fit_ensembles
from gente_study.designs.regimes import REGIMES, P
from gente_study.designs.sample import Units

SEED = 7
LEVELS = (np.arange(19) + 0.5) / 19
PROFILES = np.pad(np.linspace(-1.5, 1.5, 5)[:, None], [(0, 0), (0, P - 1)])

Surface = Callable[[np.ndarray], np.ndarray]  # rows to θ(x, q) at LEVELS


def _gente(samples: list[Units]) -> Iterator[Surface]:
    scales = [StandardScaler().fit(units.x).transform for units in samples]
    problems = [Problem(scale(u.x), u.d, u.y, 42) for scale, u in zip(scales, samples, strict=True)]
    for scale, fit in zip(scales, fit_ensembles(problems, Settings(weight_decay=0.0)), strict=True):
        yield lambda x, scale=scale, fit=fit: fit.theta(scale(x), LEVELS)  # type: ignore[misc]


def _adaptive(samples: list[Units]) -> Iterator[Surface]:
    for seed, units in enumerate(samples):
        model = complete(*fit_locations([Problem(units.x, units.d, units.y, seed)])[0], seed)[0]
        yield lambda x, m=model: m.quantiles(x, LEVELS, 1) - m.quantiles(x, LEVELS, 0)  # type: ignore[misc]


def curves() -> pd.DataFrame:
    """The paper's figure: one sample of each regime, at five profiles."""
    frames, surfaces = [], _gente([regime.draw(SEED) for regime in REGIMES.values()])
    for (name, regime), surface in zip(REGIMES.items(), surfaces, strict=True):
        columns = {
            "regime": name,
            "x1": PROFILES[:, 0].repeat(len(LEVELS)),
            "q": np.tile(LEVELS, len(PROFILES)),
            "estimate": surface(PROFILES).ravel(),
            "truth": regime.quantile_effect(PROFILES, LEVELS).ravel(),
        }
        frames.append(pd.DataFrame(columns))
    return pd.concat(frames)


def _errors(
    method: str, fit: Callable[[list[Units]], Iterator[Surface]], count: int
) -> pd.DataFrame:
    points = {"profiles": PROFILES, "new_rows": np.random.default_rng(0).standard_normal((500, P))}
    runs = [(name, seed) for name in REGIMES for seed in range(SEED, SEED + count)]
    rows = []
    for (name, seed), surface in zip(runs, fit([REGIMES[n].draw(s) for n, s in runs]), strict=True):
        errors = {
            f"mse_{where}": np.mean((surface(x) - REGIMES[name].quantile_effect(x, LEVELS)) ** 2)
            for where, x in points.items()
        }
        rows.append({"regime": name, "method": method, "seed": seed} | errors)
    return pd.DataFrame(rows)


def gente_errors(samples: int) -> pd.DataFrame:
    return _errors("gente", _gente, samples)


def adaptive_errors(samples: int) -> pd.DataFrame:
    return _errors("adaptive", _adaptive, samples)
