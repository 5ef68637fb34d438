"""The batched trainer: Adam on many small networks as one."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import torch
from torch.optim.adam import adam

from gente._engine.layers import Weights, round_up


@dataclass(frozen=True)
class Recipe:
    steps: int
    rate: float
    weight_decay: float = 0.0
    final_rate: float = 0.01  # where the cosine schedule ends, as a share of `rate`
    clip: float | None = None  # on each network's own gradient norm
    betas: tuple[float, float] = (0.9, 0.999)

    def rate_at(self, step: int) -> float:
        cosine = (1 + math.cos(math.pi * step / self.steps)) / 2
        return self.rate * (self.final_rate + (1 - self.final_rate) * cosine)


class Optimiser:
    """Adam on B networks at once. `weights` are views of one (B, parameters) tensor."""

    def __init__(self, initial: Weights, recipe: Recipe) -> None:
        pieces = [value.flatten(1) for value in initial.values()]
        sizes = [piece.shape[1] for piece in pieces]
        self._padding = pieces[0].new_zeros(len(pieces[0]), round_up(sum(sizes)) - sum(sizes))
        self._flat = torch.cat([*pieces, self._padding], dim=1)
        self._mean, self._square = torch.zeros_like(self._flat), torch.zeros_like(self._flat)
        self._count = self._flat.new_zeros((), dtype=torch.float32)
        self._recipe = recipe
        views = self._flat[:, : sum(sizes)].split(sizes, dim=1)
        self.weights = {
            name: view.view(value.shape)
            for (name, value), view in zip(initial.items(), views, strict=True)
        }

    def descend(self, gradients: Weights, step: int) -> None:
        recipe = self._recipe
        parts = [gradients[name].flatten(1) for name in self.weights]
        gradient = torch.cat([*parts, self._padding], dim=1)
        if recipe.clip is not None:
            norm = torch.linalg.vector_norm(gradient, dim=1, keepdim=True)
            gradient.mul_((recipe.clip / (norm + 1e-6)).clamp_(max=1.0))
        adam(
            [self._flat],
            [gradient],
            [self._mean],
            [self._square],
            [],
            [self._count],
            fused=True,
            amsgrad=False,
            beta1=recipe.betas[0],
            beta2=recipe.betas[1],
            lr=recipe.rate_at(step),
            weight_decay=recipe.weight_decay,
            eps=1e-8,
            maximize=False,
        )


def train(initial: Weights, gradient: Callable[[Weights, int], Weights], recipe: Recipe) -> Weights:
    """Descend `gradient(weights, step)`, each network's gradient of its own loss."""
    optimiser = Optimiser(initial, recipe)
    with torch.inference_mode():
        for step in range(recipe.steps):
            optimiser.descend(gradient(optimiser.weights, step), step)
    return {name: value.clone() for name, value in optimiser.weights.items()}
