"""The fitted GenTE, on covariates in their own units."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gente._learners.interpolate import at_levels
from gente._learners.paper.ensemble import Ensemble, Sample, Settings, fit_ensembles
from gente._learners.protocol import EffectModel, Pair

# The loss only discourages crossing, so quantiles are read off the curve sorted on this grid.
SORTED_LEVELS = (np.arange(200) + 0.5) / 200


@dataclass
class PaperModel(EffectModel):
    centre: np.ndarray
    spread: np.ndarray
    ensemble: Ensemble
    monte_carlo: bool

    def _standard(self, x: np.ndarray) -> np.ndarray:
        return (x - self.centre) / self.spread

    @property
    def diverged(self) -> bool:
        return not all(weight.isfinite().all() for weight in self.ensemble.weights.values())

    def baseline(self, x: np.ndarray) -> np.ndarray:
        """μ(x, q), averaged over the drawn levels."""
        return self.ensemble.mu(self._standard(x), self.ensemble.draws).mean(1)

    def cate(self, x: np.ndarray, pair: Pair = (0, 1)) -> np.ndarray:
        return self.ensemble.effect(self._standard(x), self.monte_carlo)

    def propensities(self, x: np.ndarray, fold: int | None = None) -> np.ndarray:
        treated = self.ensemble.propensity(self._standard(x))
        return np.stack([1 - treated, treated])

    def conditional_qte(self, x: np.ndarray, q: np.ndarray, pair: Pair = (0, 1)) -> np.ndarray:
        """The network's own θ(x, q), which is not sorted."""
        return self.ensemble.theta(self._standard(x), q)

    def table(self, x: np.ndarray, arm: int) -> np.ndarray:
        curve = self.ensemble.mu(self._standard(x), SORTED_LEVELS)
        return np.sort(curve + self.conditional_qte(x, SORTED_LEVELS) if arm else curve, axis=1)

    def quantiles(self, x: np.ndarray, q: np.ndarray, arm: int) -> np.ndarray:
        return at_levels(self.table(x, arm), SORTED_LEVELS, q)


def fit_paper_models(
    samples: Sequence[Sample], settings: Settings, monte_carlo: bool
) -> list[PaperModel]:
    scales = [(p.x.mean(0), np.where(np.ptp(p.x, axis=0) > 0, p.x.std(0), 1)) for p in samples]
    standard = [p._replace(x=(p.x - c) / s) for p, (c, s) in zip(samples, scales, strict=True)]
    fits = fit_ensembles(standard, settings)
    return [PaperModel(*scale, fit, monte_carlo) for scale, fit in zip(scales, fits, strict=True)]
