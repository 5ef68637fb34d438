"""Fit GenTE ensembles to many samples at once."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import islice

import torch
from torch import Tensor

from gente._engine.layers import Weights, stack
from gente._engine.quantiles import uniforms
from gente._engine.threads import arithmetic
from gente._engine.trainer import Optimiser, Recipe
from gente._learners.paper.batches import Batch, Sample, divide_into_batches, make_batch
from gente._learners.paper.decay import LIGHT_DECAY, InputDecay
from gente._learners.paper.ensemble import Ensemble
from gente._learners.paper.levels import DRAWS, level_basis, level_pair
from gente._learners.paper.loss import loss_and_gradient
from gente._learners.paper.module import PlainGenTE, initial_weights
from gente._learners.paper.network import has_fast_path
from gente._learners.paper.settings import Settings

# From a step's number to each network's loss and gradient, at the weights as they then are.
Objective = Callable[[int], tuple[Tensor, Weights]]


@lru_cache(maxsize=4)
def start(p: int, seed: int, settings: Settings) -> tuple[list[Weights], Tensor, Tensor]:
    """Members' initial weights, training levels (K, steps, 2) and integration levels (K, 500).

    Member k is drawn from seed + 137k. All levels continue the last member's stream.
    """
    generators = [torch.Generator().manual_seed(seed + 137 * k) for k in range(settings.members)]
    members = [initial_weights(p, generator, settings) for generator in generators]
    stream = uniforms(generators[-1])
    pairs = [
        [level_pair(stream, settings.neighbours) for _ in range(settings.steps)] for _ in members
    ]
    draws = [list(islice(stream, DRAWS)) for _ in members]
    float32 = torch.float32
    return members, torch.tensor(pairs, dtype=float32), torch.tensor(draws, dtype=float32)


def by_autograd(weights: Weights, batch: Batch, levels: Tensor, settings: Settings) -> Objective:
    """`levels` is (steps, B, 2)."""
    module = PlainGenTE(weights, settings)
    parameters = dict(module.named_parameters())

    @torch.inference_mode(False)
    @torch.enable_grad()
    def objective(step: int) -> tuple[Tensor, Weights]:
        loss = module.loss(batch, levels[step])
        # The networks share nothing, so the gradient of the sum is each one's own.
        gradient = torch.autograd.grad(loss.sum(), list(parameters.values()))
        return loss.detach(), dict(zip(parameters, gradient, strict=True))

    return objective


def by_fast_path(weights: Weights, batch: Batch, levels: Tensor, settings: Settings) -> Objective:
    basis = level_basis(levels.contiguous(), settings)

    def objective(step: int) -> tuple[Tensor, Weights]:
        return loss_and_gradient(weights, batch, levels[step], basis[step], settings)

    return objective


def _fit_batch(samples: Sequence[Sample], settings: Settings) -> list[Ensemble]:
    starts = [start(sample.x.shape[1], sample.seed, settings) for sample in samples]
    initial = stack([member for members, _, _ in starts for member in members], settings.device)
    levels = torch.cat([pairs for _, pairs, _ in starts]).transpose(0, 1).to(settings.device)

    decay = LIGHT_DECAY if settings.weight_decay == "auto" else settings.weight_decay
    input_decay = InputDecay(samples, settings) if settings.weight_decay == "auto" else None
    recipe = Recipe(settings.steps, settings.rate, decay, settings.final_rate, settings.clip)
    optimiser = Optimiser(initial, recipe)
    differentiate = by_fast_path if has_fast_path(settings) else by_autograd
    objective = differentiate(optimiser.weights, make_batch(samples, settings), levels, settings)

    losses = torch.empty_like(levels[:, :, 0])
    with torch.inference_mode():
        for step in range(settings.steps):
            losses[step], gradient = objective(step)
            if input_decay:
                gradient = input_decay.added_to(gradient, optimiser.weights, step)
            optimiser.descend(gradient, step)

    ensembles = []
    for i, (_, _, draws) in enumerate(starts):
        own = slice(i * settings.members, (i + 1) * settings.members)
        weights = {name: value[own].cpu().clone() for name, value in optimiser.weights.items()}
        ensembles.append(Ensemble(weights, draws, settings, losses[:, own].T.cpu().numpy().copy()))
    return ensembles


def fit_ensembles(samples: Sequence[Sample], settings: Settings) -> list[Ensemble]:
    """One ensemble for each standardised sample."""
    fitted: dict[int, Ensemble] = {}
    with arithmetic(), torch.inference_mode(False):
        for part in divide_into_batches(samples, settings.members):
            ensembles = _fit_batch([samples[i] for i in part], settings)
            fitted.update(zip(part, ensembles, strict=True))
    return [fitted[i] for i in range(len(samples))]
