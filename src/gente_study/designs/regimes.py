"""Three regimes that separate heterogeneity across covariates from that across quantiles."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from gente_study.designs.cell import Cell
from gente_study.designs.noises import SIGMA
from gente_study.designs.sample import Units, draw_signal, effect_terms

N, P = 2000, 4


class Regime(NamedTuple):
    effect: str
    treated_sigma: float

    def draw(self, seed: int) -> Units:
        rng = np.random.default_rng(seed)
        units = draw_signal(Cell(self.effect, "linear_logit", "gaussian", N, P), rng)
        treated, control = rng.normal(0, self.treated_sigma, N), rng.normal(0, SIGMA, N)
        return replace(units, y=units.y + np.where(units.d == 1, treated, control))

    def quantile_effect(self, x: np.ndarray, q: np.ndarray) -> np.ndarray:
        """θ(x, q) = θ(x) + (σ₁ − σ₀) Φ⁻¹(q)."""
        theta = effect_terms(self.effect, x).sum(1, keepdims=True)
        return theta + (self.treated_sigma - SIGMA) * ndtri(q)


REGIMES = {
    "no_heterogeneity": Regime("constant", SIGMA),
    "covariate_heterogeneity": Regime("linear", SIGMA),
    "quantile_heterogeneity": Regime("constant", 1.5),
}
