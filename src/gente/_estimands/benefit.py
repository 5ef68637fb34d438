"""Bounds on the share of units whose own effect exceeds a threshold δ.

No unit is seen in both arms, so the data bound that share and do not identify it. For any t(x),

    P(Y(1) − Y(0) > δ) ≥ P(Y(0) ≤ t) − P(Y(1) ≤ t + δ)
    P(Y(1) − Y(0) > δ) ≤ 1 + P(Y(0) < t) − P(Y(1) ≤ t + δ)

The best t for each x gives Makarov's bounds (Fan and Park, 2010). The cross-fitted conditional
distributions choose t, and each bound is then an average effect on an indicator, with the AIPW
score. So a wrong distribution makes a bound wider, and never invalid (Ji, Lei and Spector, 2023).
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gente._base.arrays import Floats, chunks
from gente._inference.aipw import aipw
from gente._inference.crossfit import CrossFit
from gente._inference.estimates import Estimate
from gente._inference.outcome import ConditionalCDF

_CUTS = 200  # candidates for t, at the quantiles of either arm's outcomes
_CHUNK = 8192  # rows evaluated at once


def _gap(
    rows: CrossFit, cdfs: Sequence[ConditionalCDF], cuts: Floats, on: str, side: int
) -> Estimate:
    """The mean of 1{Y(1) ≤ cut} − 1{Y(0) ≤ cut}, at the cuts that make it the most or the least.

    `cuts` holds each arm's candidates, (2, candidates). The first gives a gap of zero.
    """
    chosen, means = np.empty((2, 2, len(rows.d)))
    for some in chunks(np.arange(len(rows.d)), _CHUNK):
        found = np.array([cdf(some, own) for cdf, own in zip(cdfs, cuts, strict=True)])
        found[:, :, 0] = 0
        best = np.argmax(side * (found[1] - found[0]), axis=1)
        chosen[:, some], means[:, some] = cuts[:, best], found[:, np.arange(len(some)), best]
    below = rows.outcome.seen_as(1.0 * (rows.outcome.values <= np.choose(rows.d, chosen)))
    y = below.completed(np.choose(rows.d, means), rows.sampling)
    return aipw(replace(rows, y=y, means=means, given=below, every_arm=None), on)


def benefit_bounds(
    rows: CrossFit, cdfs: Sequence[ConditionalCDF], threshold: float, alpha: float, on: str
) -> tuple[float, float]:
    """Each bound is widened by its own interval."""
    outcome = rows.outcome
    shifted = (outcome.values - threshold * rows.d)[outcome.seen & rows.compared]
    t = np.append(
        -np.inf, np.unique(np.quantile(shifted, np.linspace(0, 1, _CUTS), method="nearest"))
    )
    # This margin makes t + δ reach the outcome that it came from, despite rounding.
    rounding = 1e-12 * np.abs(outcome.limits).max()
    least = _gap(rows, cdfs, np.array([t, t + threshold + rounding]), on, -1)
    most = _gap(rows, cdfs, np.array([t - rounding, t + threshold + rounding]), on, 1)
    lower, upper = np.clip([-least.interval(alpha)[1], 1 - most.interval(alpha)[0]], 0, 1)
    return float(min(lower, upper)), float(max(lower, upper))
