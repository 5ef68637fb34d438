"""The fast path's loss L_BCE + λ₀ L_MAE + λ₁ L_mono + λ₂ L_pinball, by its derivatives."""

import torch
from torch import Tensor

from gente._engine.layers import Weights, logistic
from gente._engine.quantiles import quantile_slopes
from gente._learners.paper.batches import Batch
from gente._learners.paper.network import Network
from gente._learners.paper.settings import Settings

_LEAST_PROBABILITY = 1e-7  # single precision cannot tell 1 less this from 1


def loss_and_gradient(
    w: Weights, batch: Batch, q: Tensor, basis: Tensor, settings: Settings
) -> tuple[Tensor, Weights]:
    """Each network's loss and gradient at its levels (q, q′), which are (B, 2)."""
    x, d, y, share, treated = batch
    d_treated = d[:, :, :treated]
    mae_weight = settings.absolute_error_weight if settings.effect_takes_level else 0
    network = Network(w, basis if settings.effect_takes_level else None)
    g_theta = network.g_theta(x[:, :, :treated], auxiliary=mae_weight > 0)
    embedding = network.e_pi(x)
    eta = network.eta(embedding)
    mu = network.mu(x, embedding, by_level=settings.baseline_takes_level)

    def outcome(effect: Tensor) -> Tensor:
        """Ŷ = μ + effect × D."""
        fit = mu.expand(-1, effect.shape[1], -1).clone(memory_format=torch.contiguous_format)
        fit[:, :, :treated].addcmul_(effect, d_treated)
        return fit

    fit = outcome(g_theta[:, -1])
    if settings.specification == "direct":
        at_fit = 2 * (fit - y) * share  # squared error
        loss = (at_fit * (fit - y)).sum((1, 2)) / 2
    else:
        slopes = quantile_slopes(fit, y, q, settings.crossing_weight, settings.pinball_weight)
        at_fit = slopes.mul_(share)
        # These terms are linear on either side of zero, so each is its slope times its argument.
        loss = fit.sub_(y).mul_(at_fit).sum((1, 2))
    at_mu, at_g_theta = at_fit, at_fit[:, :, :treated] * d_treated
    if mae_weight:
        error = outcome(g_theta[:, 0])[:, :1] - y
        at_auxiliary = torch.zeros_like(at_fit)
        at_auxiliary[:, :1] = mae_weight * error.sign() * share
        loss += (at_auxiliary[:, :1] * error).sum((1, 2))
        at_g_theta = torch.stack([at_auxiliary[:, :, :treated] * d_treated, at_g_theta], dim=1)
        at_mu = at_fit + at_auxiliary
    if settings.specification == "median":
        at_mu = at_mu.sum(1, keepdim=True)

    entropy_share = share * settings.propensity_weight
    residual = logistic(eta).sub_(d)
    of_own_arm = (1 - residual.abs()).clamp_(min=_LEAST_PROBABILITY)
    loss -= of_own_arm.log_().mul_(entropy_share).sum((1, 2))
    at_eta = residual.mul_(entropy_share)
    return loss, network.backward(at_eta, at_mu, at_g_theta)
