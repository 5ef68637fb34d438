"""The weight decay that follows the data.

One decay for all parameters cannot suit a small, noisy sample: if it is strong enough to prevent
overfitting, it also flattens the quantile curves. So every parameter gets a light decay, and the
three layers that read the covariates get a further one. It is a group lasso, with a group for each
input, so it removes the covariates that predict nothing and spares those that predict much. Its
strength rises with the noise and the number of covariates, and falls with the number of rows.

The constants were tuned on the paper's designs and on small samples of real outcomes.
"""

from collections.abc import Sequence

import numpy as np
import torch
from scipy.spatial.distance import cdist

from gente._engine.layers import Weights
from gente._learners.paper.batches import Sample
from gente._learners.paper.settings import Settings

LIGHT_DECAY = 1e-5
# With a power of 2, a noisy outcome loses all its covariates. With 1, a small sample overfits it.
_STRENGTH, _NOISE_POWER = 1.7, 1.5
# Each layer's multiple of the strength. The treatment is noisier than most outcomes.
_INPUT_LAYERS = {"e_pi.0.weight": 4.0, "psi_mu.0.weight": 1.0, "psi_theta.0.weight": 1.0}
# The decay rises from zero over this share of the steps. At first the loss hardly depends on the
# input layers, and the full decay would erase them before they had learnt anything.
_WARM_UP = 0.4
_SMALL_NORM = 0.03  # below this an input's weights decay smoothly, and do not oscillate about zero
_NOISE_ROWS = 600  # are enough for the noise's size, and the time grows with their cube
_RIDGES = np.logspace(-2, 3, 11)  # from almost interpolating to almost constant


def noise_share(sample: Sample) -> float:
    """The share of the outcome's mean absolute deviation that a smooth fit cannot predict.

    It is the least leave-one-out error of a kernel ridge regression, which has a closed form.
    """
    rows = np.flatnonzero(sample.shares)
    rows = np.random.default_rng(0).permutation(rows)[:_NOISE_ROWS]
    x, d, y = sample.x[rows].astype(float), sample.d[rows], sample.y[rows]
    if np.ptp(y) == 0:
        return 1.0
    y = (y - y.mean()) / abs(y - y.mean()).mean()
    p = x.shape[1]
    smooth = 1 + x @ x.T / p + np.exp(-cdist(x, x, "sqeuclidean") / (2 * p))
    sizes, axes = np.linalg.eigh(smooth * (1 + np.outer(d, d)))
    inverse = 1 / (sizes[:, None] + _RIDGES)
    errors = axes @ (inverse * (y @ axes)[:, None]) / (axes**2 @ inverse)
    return min(1.0, abs(errors).mean(0).min())


def strength(sample: Sample) -> float:
    effective_rows = 1 / np.sum(sample.shares**2) / sample.design_effect
    noise = noise_share(sample) ** _NOISE_POWER
    return _STRENGTH * noise * np.sqrt(sample.x.shape[1]) / effective_rows


class InputDecay:
    """The input layers' decay, for a batch that holds each sample's members in turn."""

    def __init__(self, samples: Sequence[Sample], settings: Settings) -> None:
        each = torch.tensor(list(map(strength, samples)), dtype=torch.float32)
        self._strength = each.repeat_interleave(settings.members).view(-1, 1, 1).to(settings.device)
        self._steps = settings.steps

    def added_to(self, gradient: Weights, weights: Weights, step: int) -> Weights:
        gradient, warmth = dict(gradient), min(1, step / (_WARM_UP * self._steps))
        for name, multiple in _INPUT_LAYERS.items():
            norms = weights[name].square().sum(1, keepdim=True).sqrt()
            decay = warmth * multiple * self._strength / (norms + _SMALL_NORM)
            gradient[name] = gradient[name] + decay * weights[name]
        return gradient
