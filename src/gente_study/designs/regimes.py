"""Three regimes that separate heterogeneity across covariates from that across quantiles."""

import numpy as np
from numpy.random import Generator, default_rng
from scipy.special import ndtri

from gente_study.designs import assignments, effects
from gente_study.designs.noises import SIGMA
from gente_study.designs.paper import Part, effect_terms, signal
from gente_study.designs.sample import Draw
from gente_study.designs.splits import joined, seed_of

P, NEW_ROWS = 4, 500
LEVELS = (np.arange(19) + 0.5) / 19
PROFILES = np.pad(np.linspace(-1.5, 1.5, 5)[:, None], [(0, 0), (0, P - 1)])
_PUBLISHED_SEED = 7


def _regime(rng: Generator, n: int, effect: Part, treated_sd: float, first_seed: int) -> Draw:
    """The regimes share their samples' seeds. Methods' seeds count from each one's `first_seed`."""

    def quantile_effect(x: np.ndarray) -> np.ndarray:
        """θ(x, q) = θ(x) + (σ₁ − σ₀) Φ⁻¹(q)."""
        return effect_terms(effect, x).sum(1, keepdims=True) + (treated_sd - SIGMA) * ndtri(LEVELS)

    def rows(rng: Generator, n: int) -> Draw:
        drawn = signal(rng, n, P, effect, assignments.linear_logit)
        treated, control = rng.normal(0, treated_sd, n), rng.normal(0, SIGMA, n)
        y = drawn["y"] + np.where(drawn["d"] == 1, treated, control)
        return drawn | {"y": y, "quantile_effect": quantile_effect(drawn["x"])}

    return joined(rows(rng, n), rows(default_rng(0), NEW_ROWS)) | {
        "profile_effect": quantile_effect(PROFILES),
        "question": {"quantiles": LEVELS, "profiles": PROFILES},
        "seed": abs(first_seed + seed_of(rng) - _PUBLISHED_SEED),
    }


def no_heterogeneity(rng: Generator, n: int) -> Draw:
    return _regime(rng, n, effects.constant, SIGMA, first_seed=0)


def covariate_heterogeneity(rng: Generator, n: int) -> Draw:
    return _regime(rng, n, effects.linear, SIGMA, first_seed=20)


def quantile_heterogeneity(rng: Generator, n: int) -> Draw:
    return _regime(rng, n, effects.constant, 1.5, first_seed=40)
