"""GANITE with every layer trained, a real adversary and both outcomes fitted.

This follows Yoon, Jordon and van der Schaar (2018), with a supervised second stage. Width,
minibatch, α, optimiser and iterations are the package's, so that only those repairs differ.
"""

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import leaky_relu_

from gente._engine.layers import Activation, Pass, Weights, columns, initial_block, stack
from gente._engine.threads import arithmetic
from gente._engine.trainer import Optimiser, train
from gente_study.designs.sample import Sample
from gente_study.methods.ganite import ALPHA, SLOPE, WIDTH, adam_recipe, minibatches, through_leaky

_LEAKY = Activation(lambda z: leaky_relu_(z, SLOPE), through_leaky)


class TwoOutcomes(Pass):
    """A shared layer and one head for each potential outcome: (B, in, S) to (B, 2, S)."""

    def __call__(self, inputs: Tensor) -> Tensor:
        h = self.layer("body.0", inputs, _LEAKY)
        heads = [self.layer(f"y{d}.1", self.layer(f"y{d}.0", h, _LEAKY)) for d in (0, 1)]
        return torch.cat(heads, dim=1)

    def backward(self, g: Tensor) -> Weights:
        control, treated = (self.back(g[:, [d]], f"y{d}.1", f"y{d}.0") for d in (0, 1))
        self.back(control.add_(treated), "body.0", to_input=False)
        return self.gradient


def two_outcomes(fan_in: int, stream: torch.Generator) -> Weights:
    weights = initial_block("body", (fan_in, WIDTH), stream)
    for d in (0, 1):
        weights |= initial_block(f"y{d}", (WIDTH, WIDTH, 1), stream)
    return weights


def discriminate(w: Weights, inputs: Tensor, d: Tensor, share: Tensor) -> tuple[Weights, Tensor]:
    """The gradient of its cross-entropy, in its weights and in the two outcomes that it sees."""
    critic = Pass(w)
    logit = critic.layer("critic.1", critic.layer("critic.0", inputs, _LEAKY))
    at_inputs = critic.back((logit.sigmoid() - d) * share, "critic.1", "critic.0")
    return critic.gradient, at_inputs[:, -2:]


def _fit_batch(samples: list[Sample], iterations: int) -> np.ndarray:
    rows, p = samples[0].train.x.shape
    data = columns([np.column_stack([s.train.x, s.train.d, s.train.y]) for s in samples], rows)
    streams = [torch.Generator().manual_seed(sample.seed) for sample in samples]
    recipe, batches = adam_recipe(iterations), minibatches(rows, seed=0)
    generator = Optimiser(stack([two_outcomes(p + 3, s) for s in streams]), recipe)
    critic = Optimiser(
        stack([initial_block("critic", (p + 2, WIDTH, 1), s) for s in streams]), recipe
    )

    def complete(u: Tensor) -> tuple[TwoOutcomes, Tensor, Tensor, Tensor]:
        """The generator's pass, its outputs, which are factual, and the completed outcomes."""
        noise = torch.stack([2 * torch.rand(1, u.shape[2], generator=s) - 1 for s in streams])
        network = TwoOutcomes(generator.weights)
        generated = network(torch.cat([u, noise], dim=1))
        factual = torch.cat([1 - u[:, p : p + 1], u[:, p : p + 1]], dim=1)
        return network, generated, factual, torch.lerp(generated, u[:, -1:], factual)

    for step in range(iterations):
        drawn, share = next(batches)
        u = data[:, :, drawn]
        network, generated, factual, completed = complete(u)
        seen = torch.cat([u[:, :p], completed], dim=1), u[:, p : p + 1], share
        critic.descend(discriminate(critic.weights, *seen)[0], step)
        fooling = -ALPHA * discriminate(critic.weights, *seen)[1]
        fitting = 2 * (generated - u[:, -1:]) * share
        generator.descend(network.backward(torch.lerp(fooling, fitting, factual)), step)

    target = complete(data)[3]

    def gradient(w: Weights, step: int) -> Weights:
        (drawn, share), network = next(batches), TwoOutcomes(w)
        return network.backward(2 * (network(data[:, :p, drawn]) - target[:, :, drawn]) * share)

    fitted = train(stack([two_outcomes(p, s) for s in streams]), gradient, recipe)
    outcomes = TwoOutcomes(fitted)(columns([s.test.x for s in samples], len(samples[0].test.x)))
    return (outcomes[:, 1] - outcomes[:, 0]).numpy()


def ganite_described(samples: list[Sample], iterations: int = 500) -> list[np.ndarray]:
    with arithmetic(), torch.inference_mode():
        return [
            effects
            for first in range(0, len(samples), 10)
            for effects in _fit_batch(samples[first : first + 10], iterations)
        ]
