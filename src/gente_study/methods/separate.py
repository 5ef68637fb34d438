"""The paper's T-learner: one quantile network for each arm, and their difference."""

from collections import defaultdict
from functools import lru_cache
from itertools import islice

import numpy as np
import torch
from torch import Tensor

from gente._engine.layers import RELU, TANH, Pass, Weights, columns, initial_block, round_up, stack
from gente._engine.quantiles import FREQUENCIES, GRID, cosines, quantile_slopes, uniforms
from gente._engine.threads import arithmetic
from gente._engine.trainer import Recipe, train
from gente_study.designs.sample import Sample, Units

_SEEDS = {1: 42, 0: 43}
_BATCH_ROWS = 1500


class ArmNetwork(Pass):
    """(B, p, S) and cosines (B, 32, L) to two outputs at each level, (B, 2, L, S)."""

    def __call__(self, x: Tensor, basis: Tensor) -> Tensor:
        self._phi = self.layer("phi.0", basis, RELU)[..., None]  # (B, 64, L, 1)
        self._psi = self.layer("psi.0", x, RELU)[:, :, None]  # (B, 64, 1, S)
        h = self.layer("g.0", (self._psi * self._phi).flatten(2), RELU)
        return self.layer("g.2", self.layer("g.1", h, TANH)).unflatten(2, (-1, x.shape[2]))

    def backward(self, g: Tensor) -> Weights:
        at_product = self.back(g, "g.2", "g.1", "g.0").unflatten(2, g.shape[2:])
        self.back((at_product * self._psi).sum(3), "phi.0", to_input=False)
        self.back(at_product.mul_(self._phi).sum(2), "psi.0", to_input=False)
        return self.gradient


@lru_cache(maxsize=2)
def start(p: int, arm: int, steps: int) -> tuple[Weights, Tensor]:
    """Initial weights and levels. The default draw is overwritten, but it advances the stream."""
    generator = torch.Generator().manual_seed(_SEEDS[arm])
    weights: Weights = {}
    for name, widths in {"phi": (FREQUENCIES, 64), "psi": (p, 64), "g": (64, 64, 64, 2)}.items():
        weights |= initial_block(name, widths, generator)
    for name, value in weights.items():
        if name.endswith("weight"):
            torch.nn.init.xavier_uniform_(value, generator=generator)
        else:
            value.zero_()
    return weights, torch.tensor(list(islice(uniforms(generator), 2 * steps))).view(steps, 2)


def arm_gradient(w: Weights, x: Tensor, y: Tensor, share: Tensor, q: Tensor) -> Weights:
    """Of 0.3 × the first output's absolute error + 0.3 × crossing + 0.4 × pinball of the second."""
    network = ArmNetwork(w)
    outputs = network(x, cosines(q, 1).expand(len(x), -1, -1))
    g = torch.zeros_like(outputs)
    g[:, 0, :1] = 0.3 * (outputs[:, 0, :1] - y).sign() * share
    g[:, 1] = quantile_slopes(outputs[:, 1], y, q, mono=0.3, pinball=0.4) * share
    return network.backward(g)


def _mean_outcomes(
    arms: list[Units], new: list[np.ndarray], arm: int, recipe: Recipe
) -> list[np.ndarray]:
    """Fit each arm, standardised within itself, and average its quantiles at the new rows."""
    rows = round_up(len(arms[0].y))
    x = columns([(u.x - u.x.mean(0)) / u.x.std(0) for u in arms], rows)
    y = columns([(u.y - u.y.mean()) / u.y.std() for u in arms], rows)
    share = columns([np.full(len(u.y), 1 / len(u.y)) for u in arms], rows)
    initial, levels = start(x.shape[1], arm, recipe.steps)
    fitted = train(
        stack([initial] * len(arms)),
        lambda w, step: arm_gradient(w, x, y, share, levels[step : step + 1]),
        recipe,
    )
    basis, means = cosines(torch.tensor(GRID[None], dtype=torch.float32), 1), []
    for i, (u, points) in enumerate(zip(arms, new, strict=True)):
        network = ArmNetwork({name: value[i : i + 1] for name, value in fitted.items()})
        outputs = network(columns([(points - u.x.mean(0)) / u.x.std(0)], len(points)), basis)
        means.append(u.y.mean() + u.y.std() * outputs[0, 1].double().mean(0).numpy())
    return means


def separate(
    samples: list[Sample], half: str = "test", steps: int = 100, rate: float = 0.001
) -> list[np.ndarray]:
    """The defaults are the published runs', which fit this estimator on the held-out half."""
    recipe = Recipe(steps, rate, weight_decay=0.0001)
    effects = [np.zeros(len(sample.test.y)) for sample in samples]
    groups: dict[tuple[int, int], list[tuple[int, Units]]] = defaultdict(list)
    for i, sample in enumerate(samples):
        units = getattr(sample, half)
        for arm in (0, 1):
            rows = np.flatnonzero(units.d == arm)
            groups[arm, round_up(len(rows))].append((i, units.take(rows)))
    with arithmetic():
        for (arm, padded), group in groups.items():
            size = max(1, _BATCH_ROWS // padded)
            for part in (group[first : first + size] for first in range(0, len(group), size)):
                new = [samples[i].test.x for i, _ in part]
                means = _mean_outcomes([units for _, units in part], new, arm, recipe)
                for (i, _), mean in zip(part, means, strict=True):
                    effects[i] += mean if arm else -mean
    return effects
