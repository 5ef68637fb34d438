"""AdaptiveGenTE, seeded afresh in each replication. Each function fits only what it reports."""

from statistics import NormalDist

import numpy as np

from gente._adaptive.location import HeldOut, Location, fit_locations
from gente._adaptive.model import complete, cross_fitted_scores
from gente._adaptive.scaling import standard_covariates
from gente._paper.ensemble import Problem
from gente_study.designs.sample import Sample

_Z = NormalDist().inv_cdf(0.975)


def _fit(samples: list[Sample]) -> list[tuple[Location, HeldOut]]:
    return fit_locations([Problem(s.train.x, s.train.d, s.train.y, s.seed) for s in samples])


def _effects(location: Location, sample: Sample) -> dict[str, np.ndarray]:
    x, unit = standard_covariates(location.x_scale, sample.test.x), location.y_scale.unit
    control, treated = location.means(x)
    effect, margin = (
        (treated - control) * unit,
        _Z * np.sqrt(location.effect_variance(x)) * abs(unit),
    )
    return {"effect": effect, "lower": effect - margin, "upper": effect + margin}


def adaptive(samples: list[Sample]) -> list[dict[str, np.ndarray]]:
    return [_effects(fit[0], sample) for fit, sample in zip(_fit(samples), samples, strict=True)]


def average(samples: list[Sample]) -> list[dict[str, np.ndarray]]:
    """Also the doubly robust average effect and its standard error."""
    results = []
    for (location, rows), sample in zip(_fit(samples), samples, strict=True):
        scores = cross_fitted_scores(location, rows)
        summary = {"ate": scores.mean(), "ate_se": scores.std(ddof=1) / np.sqrt(len(scores))}
        results.append(_effects(location, sample) | summary)
    return results


def tested(samples: list[Sample]) -> list[dict[str, np.ndarray]]:
    """Also the p-value for no effect at any quantile."""
    return [
        _effects(location, sample) | {"p_value": np.array(complete(location, rows, sample.seed)[2])}
        for (location, rows), sample in zip(_fit(samples), samples, strict=True)
    ]
