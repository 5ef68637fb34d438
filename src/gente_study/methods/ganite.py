"""GANITE as the PyPI package ganite 0.1.2 computes it, for many samples at once.

The package differs from Yoon, Jordon and van der Schaar (2018), and the published numbers are
the package's: its output heads keep their initial weights, generator and discriminator descend
the same loss, the second stage fits the treated outcome alone, and every fit is seeded 0.

Tensors here are (B, rows, width): the frozen heads are the same in every sample, so they act
on all samples' rows in one product. A first layer holds its bias as a last row.
"""

from collections.abc import Iterator

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import leaky_relu_, pad

from gente._engine.layers import Weights, initial_block
from gente._engine.threads import arithmetic
from gente._engine.trainer import Optimiser, Recipe
from gente_study.designs.sample import Sample
from gente_study.errors import StudyError

WIDTH, MINIBATCH, ALPHA, SLOPE = 100, 256, 0.1, 0.01
_BATCH_ROWS = 4000  # samples × rows of a minibatch: few enough for the cache


def adam_recipe(steps: int) -> Recipe:
    return Recipe(steps, rate=0.001, weight_decay=0.001, final_rate=1.0)


def minibatches(rows: int, seed: int) -> Iterator[tuple[Tensor, Tensor]]:
    """Draws with replacement, as the distinct rows and each one's share of the minibatch."""
    state = np.random.RandomState(seed)
    while True:
        drawn, counts = np.unique(state.randint(0, rows, MINIBATCH), return_counts=True)
        yield torch.from_numpy(drawn), torch.tensor(counts / MINIBATCH, dtype=torch.float32)


def through_leaky(g: Tensor, activation: Tensor) -> Tensor:
    backward = torch.ops.aten.leaky_relu_backward.grad_input
    return backward(g, activation, SLOPE, True, grad_input=g)


def _slopes(g: Tensor, activation: Tensor) -> Tensor:
    """A row's gradient times each unit's slope, written over the spent activation."""
    backward = torch.ops.aten.leaky_relu_backward.grad_input
    return backward(g.expand_as(activation), activation, SLOPE, True, grad_input=activation)


class _Head:
    """A frozen output head, 100 → 100 → 1."""

    def __init__(self, generator: torch.Generator) -> None:
        first, bias, last, offset = initial_block("", (WIDTH, WIDTH, 1), generator).values()
        self.first, self.bias = first.T.contiguous(), bias[:, 0]
        self.last, self.offset = last[0], offset[0]
        self.both = last.T * first

    def __call__(self, h: Tensor) -> Tensor:
        self._hidden = leaky_relu_(torch.mm(h.view(-1, WIDTH), self.first).add_(self.bias), SLOPE)
        return torch.addmv(self.offset, self._hidden, self.last).view(*h.shape[:-1], 1)

    def back(self, g: Tensor, onto: Tensor | None = None) -> Tensor:
        """The gradient at the latest input, added to `onto` if that is given."""
        slopes = _slopes(g.reshape(-1, 1), self._hidden)
        del self._hidden
        if onto is None:
            return torch.mm(slopes, self.both).view(*g.shape[:-1], WIDTH)
        return onto.view(-1, WIDTH).addmm_(slopes, self.both).view_as(onto)


def _trained(fan_in: int, fan_out: int, generator: torch.Generator, copies: int) -> Tensor:
    weight, bias = initial_block("", (fan_in, fan_out), generator).values()
    return torch.cat([weight, bias], dim=1).T.repeat(copies, 1, 1)


def _with_one(*parts: Tensor) -> Tensor:
    return pad(torch.cat(parts, dim=2), (0, 1), value=1.0)


def _hidden(inputs: Tensor, layer: Tensor) -> Tensor:
    return leaky_relu_(torch.bmm(inputs, layer), SLOPE)


def _discriminate(w: Weights, u: Tensor, imputed: Tensor, share: Tensor) -> tuple[Weights, Tensor]:
    """The gradient of its cross-entropy, in its own weights and in the imputed outcome."""
    x, d, y = u[..., :-3], u[..., -3:-2], u[..., -2:-1]
    # As in the package: each slot holds y, or else what that slot's own head imputes.
    inputs = _with_one(x, torch.lerp(y, imputed, d), torch.lerp(imputed, y, d))
    h, last = _hidden(inputs, w["critic"]), w["verdict"][:, :-1].mT
    g = (torch.baddbmm(w["verdict"][:, -1:], last, h.mT).mT.sigmoid() - d) * share
    gradient = {"verdict": torch.cat([torch.bmm(g.mT, h).mT, g.sum(1, keepdim=True)], dim=1)}
    slopes = _slopes(g, h)
    gradient["critic"] = torch.bmm(inputs.mT, slopes).mul_(last)
    at_slots = torch.bmm(w["critic"][:, -3:-1] * last, slopes.mT).mT
    return gradient, torch.lerp(at_slots[..., 1:], at_slots[..., :1], d)


def _critic_gradient(w: Weights, heads: list[_Head], u: Tensor, share: Tensor) -> Weights:
    """Of the cross-entropy alone, for which a row needs only its counterfactual head."""
    h = _hidden(u, w["generator"])
    flat, d = h.view(-1, WIDTH), u[..., -3].flatten()
    served = [d.nonzero()[:, 0], (1 - d).nonzero()[:, 0]]
    imputed, at_h = flat.new_empty(len(flat), 1), torch.empty_like(flat)
    for head, rows in zip(heads, served, strict=True):
        imputed.index_copy_(0, rows, head(flat.index_select(0, rows)))
    gradient, g = _discriminate(w, u, imputed.view(len(u), -1, 1), share)
    for head, rows in zip(heads, served, strict=True):
        at_h.index_copy_(0, rows, head.back(g.reshape(-1, 1).index_select(0, rows)))
    return gradient | {"generator": torch.bmm(u.mT, through_leaky(at_h.view_as(h), h))}


def _generator_gradient(w: Weights, heads: list[_Head], u: Tensor, share: Tensor) -> Weights:
    """Of the factual squared error plus α × the cross-entropy."""
    d, y, h = u[..., -3:-2], u[..., -2:-1], _hidden(u, w["generator"])
    control, treated = (head(h) for head in heads)
    gradient, at_imputed = _discriminate(w, u, torch.lerp(treated, control, d), ALPHA * share)
    at_factual = 2 * (torch.lerp(control, treated, d) - y) * share
    at_h = heads[0].back(torch.lerp(at_factual, at_imputed, d))
    at_h = heads[1].back(torch.lerp(at_imputed, at_factual, d), onto=at_h)
    return gradient | {"generator": torch.bmm(u.mT, through_leaky(at_h, h))}


def _fit_batch(samples: list[Sample], iterations: int) -> np.ndarray:
    train = np.stack([np.column_stack([s.train.x, s.train.d, s.train.y]) for s in samples])
    u = _with_one(torch.tensor(train, dtype=torch.float32))  # [x, d, y, 1]
    (copies, rows, _), p = u.shape, u.shape[2] - 3
    stream, batches = torch.Generator().manual_seed(0), minibatches(rows, seed=0)

    initial = {"generator": _trained(p + 2, WIDTH, stream, copies)}
    heads = [_Head(stream), _Head(stream)]
    initial["critic"] = _trained(p + 2, WIDTH, stream, copies)
    initial["verdict"] = _trained(WIDTH, 1, stream, copies)
    first = Optimiser(initial, adam_recipe(iterations))
    for step in range(iterations):
        drawn, share = next(batches)
        inputs = first.weights, heads, u.index_select(1, drawn), share[:, None]
        earlier = _critic_gradient(*inputs)
        first.descend(earlier, step)
        # The package does not clear the first gradient before its second update.
        later = _generator_gradient(*inputs)
        first.descend({name: earlier[name] + later[name] for name in later}, step)

    x, d, y = _with_one(u[..., :p]), u[..., -3:-2], u[..., -2:-1]
    target = torch.lerp(heads[1](_hidden(u, first.weights["generator"])), y, d)
    second = Optimiser({"body": _trained(p, WIDTH, stream, copies)}, adam_recipe(iterations))
    control, treated = _Head(stream), _Head(stream)
    for step in range(iterations):
        drawn, share = next(batches)
        some = x.index_select(1, drawn)
        h = _hidden(some, second.weights["body"])
        at_h = treated.back(2 * (treated(h) - target.index_select(1, drawn)) * share[:, None])
        second.descend({"body": torch.bmm(some.mT, through_leaky(at_h, h))}, step)

    new = torch.tensor(np.stack([sample.test.x for sample in samples]), dtype=torch.float32)
    h = _hidden(_with_one(new), second.weights["body"])
    return (treated(h) - control(h))[..., 0].numpy()


def ganite(samples: list[Sample], iterations: int = 500) -> list[np.ndarray]:
    if any(len(np.unique(sample.train.y)) == 2 for sample in samples):
        raise StudyError("ganite is implemented for continuous outcomes; this one has two values.")
    size = _BATCH_ROWS // min(len(samples[0].train.y), MINIBATCH)
    with arithmetic(), torch.inference_mode():
        return [
            effects
            for first in range(0, len(samples), size)
            for effects in _fit_batch(samples[first : first + size], iterations)
        ]
