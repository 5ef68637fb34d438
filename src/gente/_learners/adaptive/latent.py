"""The normal scores of an outcome, as a scale on which to fit its quantiles.

A rising map carries quantiles to quantiles, so their scale is free to choose. Incomes, counts and
outcomes with many zeros have a spread and a shape that change greatly with their level. Most of
that change is absent from their normal scores, and a point mass becomes an interval of scores.

Pure scores would squeeze a long tail so hard that a small error there grew large. Where the outcome
rises faster than its scores, the scale therefore rises by the geometric mean of the two.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from gente._base.arrays import Floats
from gente._base.disclosure import blurred
from gente._learners.adaptive.location import HeldOut
from gente._learners.interpolate import LEVELS
from gente._learners.scaling import Scale
from gente._learners.support import Support

_LEAST_ROWS, _LEAST_SHARE = 5, 0.01  # a value is a point mass if this many of the rows have it
_FAR = 1000  # normal scores; the map's outer knots lie this far out
_FARTHEST = 10  # no row's score lies beyond this
_CENTRES = np.linspace(-3.5, 6, 77)
_NOISE = ndtri((np.arange(400) + 0.5) / 400)
_ROUNDS = 6  # of fitting the line, and placing the tied outcomes again
_LEAST_SD = 1e-3  # of the normal scores around their line


class Latent(NamedTuple):
    """The training outcomes on the latent scale of `support`, in standard units."""

    support: Support
    y: Floats
    centres: Floats  # (2, knots): fitted means, and the latent values that are typical of them


def point_masses(y: Floats) -> Floats:
    values, counts = np.unique(y, return_counts=True)
    return values[counts >= max(_LEAST_ROWS, _LEAST_SHARE * len(y))]


def _knots(y: Floats, weight: Floats) -> tuple[Floats, Floats]:
    """Normal scores and values along the quantile function, with both edges of each point mass."""
    values, index = np.unique(y, return_inverse=True)
    ends = np.append(0, np.bincount(index, weight).cumsum()) / weight.sum()
    masses = np.searchsorted(values, point_masses(y))
    plain = np.setdiff1d(np.searchsorted(ends[1:-1], LEVELS[1:-1]), masses)
    # A point mass and its neighbours get knots at the edges that they share.
    starts = np.intersect1d([0, *masses, *(masses + 1)], np.arange(len(values)))
    stops = np.intersect1d([len(values) - 1, *masses, *(masses - 1)], np.arange(len(values)))
    shares = np.hstack([ends[starts], (ends[plain] + ends[plain + 1]) / 2, ends[stops + 1]])
    scores = ndtri(np.sort(shares).clip(0.25 / len(y), 1 - 0.25 / len(y)))
    return scores, np.sort(values[np.hstack([starts, plain, stops])])


def _mapped(support: Support, y: Floats, weight: Floats, centre: float) -> tuple[Support, float]:
    """The map from normal scores to `y`, and the latent length of one score.

    That length gives the map a mean slope near 1, so a latent shift moves the mean about as far.
    """
    scores, values = _knots(y, weight)
    density = np.exp(-((scores[1:] + scores[:-1]) ** 2) / 8) / np.sqrt(2 * np.pi)
    unit = float(density @ np.diff(values))
    steps, rises = np.diff(scores), np.diff(values) / unit
    bent = np.append(0, np.maximum(steps, np.sqrt(steps * rises)).cumsum())
    latent = centre + unit * (bent - np.interp(0, scores, bent))
    far = _FAR * unit * np.array([-1, 1])
    # An end is closed if it has a point mass, or one rare value beyond a point mass.
    distinct, masses = np.unique(y), point_masses(y)
    closed = [np.isin(end, masses).any() for end in (distinct[:2], distinct[-2:])]
    outer = values[[0, -1]] + far * np.isinf(support.limits) * np.logical_not(closed)
    latent = np.hstack([latent[0] + far[0], latent, latent[-1] + far[1]])
    return replace(support, latent=latent, values=np.hstack([outer[0], values, outer[1]])), unit


def _between(low: Floats, high: Floats, centre: Floats, sd: float, u: Floats) -> Floats:
    """The quantiles at `u` of normal distributions that are truncated to these intervals."""
    first, last = (ndtr((edge - centre) / sd) for edge in (low, high))
    noise = ndtri(first + u * (last - first)).clip(-_FARTHEST, _FARTHEST)
    return np.clip(centre + sd * noise, low, high)


def normal_scores(support: Support, scale: Scale, rows: HeldOut, y: Floats, seed: int) -> Latent:
    """A Tobit regression of the scores on the fitted mean gives their centres.

    It also places each tied outcome within its interval of scores, which changes no quantile
    outside that interval. `y` is in the outcome's own units.
    """
    kept, share = rows.weight > 0, rows.weight / rows.weight.sum()
    support, unit = _mapped(support, blurred(y[kept]), rows.weight[kept], float(scale.centre))
    of_scores = Scale(scale.centre, unit * np.sign(scale.unit))
    edges = of_scores.apply(np.stack([support.first_latent(y), support.last_latent(y)]))
    low, high = np.sort(edges, axis=0).clip(-_FARTHEST, _FARTHEST)
    u = np.random.default_rng([seed, len(y)]).random(len(y))  # unlike any stream that drew the data
    mean, sd = rows.own_mean, 0.5
    scores = _between(low, high, np.zeros(len(y)), 1.0, u)
    for _ in range(_ROUNDS):
        # The regressor is the score whose smeared mean (Duan, 1983) equals the fitted mean.
        smeared = support.unrounded(of_scores.undo(_CENTRES[:, None] + sd * _NOISE)).mean(1)
        means = scale.apply(smeared) + 1e-7 * _CENTRES
        index = np.interp(mean, means, _CENTRES)
        apart = index - share @ index
        slope = max(0, share @ (apart * scores) / (share @ apart**2 + 1e-6))
        centres = share @ scores + slope * (_CENTRES - share @ index)
        centre = np.interp(mean, means, centres)
        sd = max(np.sqrt(share @ (scores - centre) ** 2), _LEAST_SD)
        scores = _between(low, high, centre, sd, u)
    standard = of_scores.unit / scale.unit
    return Latent(support, standard * scores, np.stack([means, standard * centres]))
