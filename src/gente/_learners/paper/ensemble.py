"""A fitted ensemble of GenTE networks, on standardised rows."""

from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from gente._engine.layers import Weights, columns
from gente._engine.quantiles import GRID
from gente._engine.threads import arithmetic
from gente._learners.paper.levels import MIDPOINTS, level_basis
from gente._learners.paper.module import PlainGenTE
from gente._learners.paper.network import Network, has_fast_path
from gente._learners.paper.settings import Settings

_CHUNK = 2**14  # rows × levels evaluated at once


@dataclass
class Ensemble:
    """K fitted members. Methods take standardised rows (S, p) and average over members."""

    weights: Weights
    draws: Tensor  # (K, 500): each member's levels for Monte Carlo integration
    settings: Settings
    losses: np.ndarray  # (K, steps): each member's loss at each step's own levels

    def _rows(self, x: np.ndarray) -> Tensor:
        return columns([x], len(x)).expand(self.settings.members, -1, -1)

    def _fast(self, rows: Tensor, q: Tensor, baseline: bool) -> Tensor:
        settings = self.settings
        net = Network(
            self.weights, level_basis(q, settings) if settings.effect_takes_level else None
        )
        if baseline:
            return net.mu(rows, net.e_pi(rows), by_level=settings.baseline_takes_level)
        return net.g_theta(rows)[:, 0]

    def _plain(self, rows: Tensor, q: Tensor, baseline: bool) -> Tensor:
        net = PlainGenTE(self.weights, self.settings)
        phi = net.embed_levels(q)
        return net.mu(rows, net.e_pi(rows), phi) if baseline else net.thetas(rows, phi)[:, 1]

    def _surface(self, x: np.ndarray, q: np.ndarray | Tensor, baseline: bool) -> np.ndarray:
        """μ or θ for each member: (K, L, S). `q` is (L,), or (K, L) for a member's own levels."""
        rows = self._rows(x)
        levels = torch.tensor(np.asarray(q), dtype=torch.float32).expand(len(rows), -1)
        evaluate = self._fast if has_fast_path(self.settings) else self._plain
        with arithmetic(), torch.no_grad():
            pieces = [
                evaluate(rows, some, baseline).expand(-1, some.shape[1], -1)
                for some in levels.split(max(1, _CHUNK // len(x)), dim=1)
            ]
        return torch.cat(pieces, dim=1).numpy()

    def mu(self, x: np.ndarray, q: np.ndarray | Tensor) -> np.ndarray:
        return self._surface(x, q, baseline=True).mean(0, dtype=float).T

    def theta(self, x: np.ndarray, q: np.ndarray | Tensor) -> np.ndarray:
        return self._surface(x, q, baseline=False).mean(0, dtype=float).T

    def effect(self, x: np.ndarray, quadrature: str) -> np.ndarray:
        """θ(x, q) summarised over the levels: by its mean, or its median in that specification."""
        fixed_levels = GRID if quadrature == "grid" else MIDPOINTS
        q = self.draws if quadrature == "monte_carlo" else fixed_levels
        if self.settings.specification == "median":
            return np.median(self._surface(x, q, baseline=False), axis=1).mean(0, dtype=float)
        return self.theta(x, q).mean(1)

    def propensity(self, x: np.ndarray) -> np.ndarray:
        with arithmetic(), torch.no_grad():
            net = PlainGenTE(self.weights, self.settings)
            logit = net.h_pi(net.e_pi(self._rows(x)))
        return logit.double().sigmoid().mean(0)[0].numpy()
