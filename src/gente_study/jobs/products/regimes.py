"""Quantile effects against their closed form, in the three regimes."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from gente import AdaptiveGenTE, GenTE, fit_many
from gente_study.designs.regimes import REGIMES, P
from gente_study.designs.sample import Units

SEED = 7
LEVELS = (np.arange(19) + 0.5) / 19
PROFILES = np.pad(np.linspace(-1.5, 1.5, 5)[:, None], [(0, 0), (0, P - 1)])

Models = Sequence[GenTE | AdaptiveGenTE]


def _gente(samples: list[Units]) -> Models:
    return fit_many(GenTE(weight_decay=0.0), [(u.y, u.d, u.x) for u in samples])


def _adaptive(samples: list[Units]) -> Models:
    estimators = [AdaptiveGenTE(random_state=seed, n_jobs=1) for seed in range(len(samples))]
    return fit_many(estimators, [(u.y, u.d, u.x) for u in samples])


def curves() -> pd.DataFrame:
    """The paper's figure: one sample of each regime, at five profiles."""
    frames, models = [], _gente([regime.draw(SEED) for regime in REGIMES.values()])
    for (name, regime), model in zip(REGIMES.items(), models, strict=True):
        columns = {
            "regime": name,
            "x1": PROFILES[:, 0].repeat(len(LEVELS)),
            "q": np.tile(LEVELS, len(PROFILES)),
            "estimate": model.quantile_effect(PROFILES, LEVELS).ravel(),
            "truth": regime.quantile_effect(PROFILES, LEVELS).ravel(),
        }
        frames.append(pd.DataFrame(columns))
    return pd.concat(frames)


def _errors(method: str, fit: Callable[[list[Units]], Models], count: int) -> pd.DataFrame:
    points = {"profiles": PROFILES, "new_rows": np.random.default_rng(0).standard_normal((500, P))}
    runs = [(name, seed) for name in REGIMES for seed in range(SEED, SEED + count)]
    rows = []
    for (name, seed), model in zip(runs, fit([REGIMES[n].draw(s) for n, s in runs]), strict=True):
        errors = {
            f"mse_{where}": np.mean(
                (model.quantile_effect(x, LEVELS) - REGIMES[name].quantile_effect(x, LEVELS)) ** 2
            )
            for where, x in points.items()
        }
        rows.append({"regime": name, "method": method, "seed": seed} | errors)
    return pd.DataFrame(rows)


def gente_errors(samples: int) -> pd.DataFrame:
    return _errors("gente", _gente, samples)


def adaptive_errors(samples: int) -> pd.DataFrame:
    return _errors("adaptive", _adaptive, samples)
