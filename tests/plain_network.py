"""GenTE as an ordinary `nn.Module`, one network at a time: the reference for the batched one."""

import math
from itertools import pairwise

import torch
from torch import nn
from torch.nn import functional as F

EPSILON = torch.finfo(torch.float32).eps


def block(*widths):
    layers = [m for a, b in pairwise(widths) for m in (nn.Linear(a, b), nn.ReLU())]
    return nn.Sequential(*layers[:-1])


class PlainGenTE(nn.Module):
    def __init__(self, p, specification="mean"):
        super().__init__()
        self.specification = specification
        self.e_pi, self.h_pi = block(p, 16, 8), block(8, 16, 1)
        self.psi_mu, self.g_mu = block(p + 8, 16, 16, 64), block(64, 16, 16, 1)
        self.psi_theta, self.g_theta = block(p, 16, 16, 64), block(64, 16, 2)
        if specification != "direct":
            self.phi = block(32, 64)

    def forward(self, x, q):
        """The propensity's logit, μ(x, q), θ_a(x, q) and θ(x, q)."""
        phi = 1.0
        if self.specification != "direct":
            phi = F.relu(self.phi(torch.cos(math.pi * torch.arange(1, 33, dtype=x.dtype) * q)))
        e = self.e_pi(x)
        psi = self.psi_mu(torch.cat([x, e], dim=1))
        mu = self.g_mu(psi * phi if self.specification == "mean" else psi)
        return self.h_pi(e)[:, 0], mu[:, 0], *self.g_theta(self.psi_theta(x) * phi).T

    def loss(self, x, d, y, q, other):
        logit, mu, auxiliary, theta = self(x, q)
        fit = mu + theta * d
        loss = F.binary_cross_entropy_with_logits(logit, d)
        if self.specification == "direct":
            return loss + F.mse_loss(fit, y)
        _, mu_other, _, theta_other = self(x, other)
        rise = mu_other + theta_other * d - fit
        loss = loss + 0.1 * F.relu(-rise if q < other else rise).mean()
        loss = loss + 0.6 * torch.maximum(q * (y - fit), (q - 1) * (y - fit)).mean()
        if self.specification == "median":
            loss = loss + 0.3 * F.l1_loss(mu + auxiliary * d, y)
        return loss


def draw_levels():
    def uniform():
        return torch.rand(1).clamp(EPSILON, 1 - EPSILON).item()

    q = uniform()
    if uniform() >= 0.5:
        return q, uniform()
    distance = 0.025 * (1 + uniform())
    direction = -1 if uniform() < 0.5 else 1
    if not 0 < q + direction * distance < 1:
        direction = -direction
    return q, q + direction * distance


def fit_plain(x, d, y, steps=500, specification="mean", seed=42):
    x, d, y = (torch.tensor(values, dtype=torch.float32) for values in (x, d, y))
    members = []
    for k in range(3):
        torch.manual_seed(seed + 137 * k)
        members.append(PlainGenTE(x.shape[1], specification))
    for member in members:
        optimiser = torch.optim.Adam(member.parameters(), lr=0.01, weight_decay=0.001)
        schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimiser, steps, eta_min=0.0001)
        for _ in range(steps):
            optimiser.zero_grad()
            member.loss(x, d, y, *draw_levels()).backward()
            nn.utils.clip_grad_norm_(member.parameters(), 1.0)
            optimiser.step()
            schedule.step()
    return members


@torch.no_grad()
def plain_theta(members, x, levels):
    """(members, levels, rows)."""
    x = torch.tensor(x, dtype=torch.float32)
    return torch.stack([torch.stack([m(x, float(q))[3] for q in levels]) for m in members]).numpy()
