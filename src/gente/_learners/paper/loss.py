"""The composite loss L_BCE + λ₀ L_MAE + λ₁ L_mono + λ₂ L_pinball, by its derivatives."""

from typing import NamedTuple

import torch
from torch import Tensor

from gente._engine.layers import Weights, logistic
from gente._engine.quantiles import quantile_slopes
from gente._learners.paper.network import Network

LAMBDA_MAE, LAMBDA_MONO, LAMBDA_PINBALL = 0.3, 0.1, 0.6


class Batch(NamedTuple):
    """Training rows with the treated first: θ is needed on the first `treated` rows only."""

    x: Tensor  # (B, p, S)
    d: Tensor  # (B, 1, S)
    y: Tensor  # (B, 1, S)
    share: Tensor  # (B, 1, S): a row's weight in a mean, zero on padding
    treated: int


def gradient(w: Weights, batch: Batch, q: Tensor, basis: Tensor, specification: str) -> Weights:
    """Each network's gradient at its levels (q, q′), (B, 2)."""
    x, d, y, share, treated = batch
    d_treated = d[:, :, :treated]
    network = Network(w, None if specification == "direct" else basis)
    g_theta = network.g_theta(x[:, :, :treated], auxiliary=specification == "median")
    embedding = network.e_pi(x)
    eta = network.eta(embedding)
    mu = network.mu(x, embedding, by_level=specification == "mean")

    def outcome(effect: Tensor) -> Tensor:
        """Ŷ = μ + effect × D."""
        fit = mu.expand(-1, effect.shape[1], -1).clone(memory_format=torch.contiguous_format)
        fit[:, :, :treated].addcmul_(effect, d_treated)
        return fit

    fit = outcome(g_theta[:, -1])
    if specification == "direct":
        at_fit = 2 * (fit - y) * share  # squared error
    else:
        at_fit = quantile_slopes(fit, y, q, LAMBDA_MONO, LAMBDA_PINBALL).mul_(share)
    at_mu, at_g_theta = at_fit, at_fit[:, :, :treated] * d_treated
    if specification == "median":
        at_auxiliary = torch.zeros_like(at_fit)
        at_auxiliary[:, :1] = LAMBDA_MAE * (outcome(g_theta[:, 0, :1]) - y).sign() * share
        at_g_theta = torch.stack([at_auxiliary[:, :, :treated] * d_treated, at_g_theta], dim=1)
        at_mu = (at_fit + at_auxiliary).sum(1, keepdim=True)
    at_eta = logistic(eta).sub_(d).mul_(share)  # cross-entropy
    return network.backward(at_eta, at_mu, at_g_theta)
