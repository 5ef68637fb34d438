"""The fitted GenTE, on covariates and an outcome in their own units."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gente._learners.interpolate import at_levels
from gente._learners.paper.batches import Sample
from gente._learners.paper.ensemble import Ensemble
from gente._learners.paper.levels import MIDPOINTS
from gente._learners.paper.settings import Settings
from gente._learners.paper.training import fit_ensembles
from gente._learners.protocol import EffectModel, Pair
from gente._learners.scaling import Scale, covariate_scale, standard_covariates

_LEAST_UNIT = 1e-300  # a constant outcome has no spread to divide by


def _scales(sample: Sample, settings: Settings) -> tuple[Scale, Scale]:
    """Those of the covariates and of the outcome."""
    x, y = sample.x, sample.y
    if not settings.standardise:
        spread = np.where(np.ptp(x, axis=0) > 0, x.std(0), 1)
        return Scale(x.mean(0), spread), Scale(np.array(0.0), np.array(1.0))
    # The pinball loss is an absolute error. A long tail would inflate the SD, and leave the bulk
    # of the outcomes too close together for the loss to outweigh the decay.
    centre = sample.shares @ y
    mean_absolute_deviation = max(sample.shares @ abs(y - centre), _LEAST_UNIT)
    return covariate_scale(x), Scale(np.array(centre), np.array(mean_absolute_deviation))


def _standard_x(x: np.ndarray, scale: Scale, settings: Settings) -> np.ndarray:
    """The published runs neither rounded the covariates nor limited stray values."""
    if settings.standardise:
        return standard_covariates(scale, x)
    return (x - scale.centre) / scale.unit


@dataclass
class PaperModel(EffectModel):
    x_scale: Scale
    y_scale: Scale
    ensemble: Ensemble

    def _standard(self, x: np.ndarray) -> np.ndarray:
        return _standard_x(x, self.x_scale, self.ensemble.settings)

    @property
    def diverged(self) -> bool:
        return not all(weight.isfinite().all() for weight in self.ensemble.weights.values())

    def baseline(self, x: np.ndarray) -> np.ndarray:
        """μ(x, q), averaged over the drawn levels."""
        return self.y_scale.undo(self.ensemble.mu(self._standard(x), self.ensemble.draws).mean(1))

    def cate_by(self, x: np.ndarray, quadrature: str) -> np.ndarray:
        return self.y_scale.unit * self.ensemble.effect(self._standard(x), quadrature)

    def cate(self, x: np.ndarray, pair: Pair = (0, 1)) -> np.ndarray:
        return self.cate_by(x, self.ensemble.settings.quadrature)

    def propensities(self, x: np.ndarray, fold: int | None = None) -> np.ndarray:
        treated = self.ensemble.propensity(self._standard(x))
        return np.stack([1 - treated, treated])

    def conditional_qte(self, x: np.ndarray, q: np.ndarray, pair: Pair = (0, 1)) -> np.ndarray:
        """The network's own θ(x, q), which is not sorted."""
        return self.y_scale.unit * self.ensemble.theta(self._standard(x), q)

    def table(self, x: np.ndarray, arm: int) -> np.ndarray:
        """The quantiles at `MIDPOINTS`. They are sorted, as the loss only discourages crossing."""
        curve = self.y_scale.undo(self.ensemble.mu(self._standard(x), MIDPOINTS))
        return np.sort(curve + self.conditional_qte(x, MIDPOINTS) if arm else curve, axis=1)

    def quantiles(self, x: np.ndarray, q: np.ndarray, arm: int) -> np.ndarray:
        return at_levels(self.table(x, arm), MIDPOINTS, q)


def fit_paper_models(samples: Sequence[Sample], settings: Settings) -> list[PaperModel]:
    scales = [_scales(sample, settings) for sample in samples]
    standard = [
        sample._replace(
            x=_standard_x(sample.x, x_scale, settings),
            y=y_scale.apply(sample.y) if settings.standardise else sample.y,
        )
        for sample, (x_scale, y_scale) in zip(samples, scales, strict=True)
    ]
    fits = fit_ensembles(standard, settings)
    return [PaperModel(*scale, fit) for scale, fit in zip(scales, fits, strict=True)]
