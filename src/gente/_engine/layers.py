"""Dense layers for many small networks at once, with their derivatives.

Shapes throughout: B networks and S rows. Activations are (B, width, S), so that the long
dimension is contiguous. A layer is a weight (B, out, in) and a bias (B, out, 1).

At these widths autograd's bookkeeping costs as much as the arithmetic, so the backward pass
is written out. The tests hold every gradient against autograd's on a plain network.
"""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from gente._base.schema import Schema

Weights = dict[str, Tensor]
LAYERS = Schema(
    lambda weights: {name: value.numpy() for name, value in weights.items()},
    lambda stored: {name: torch.tensor(value) for name, value in stored.items()},
)

# Rows and parameters are padded to whole SIMD vectors, so that a network's place in a batch
# seldom changes its rounding.
LANES = 16

_aten = torch.ops.aten


def exponential(z: Tensor, scale: float = 1.0) -> Tensor:
    """exp(scale × z). On some processors torch's `exp2` is five times as fast as its `exp`."""
    return (z * (scale / math.log(2))).exp2_()


def logistic(z: Tensor, scale: float = 1.0) -> Tensor:
    return exponential(z, -scale).add_(1).reciprocal_()


class Activation(NamedTuple):
    apply: Callable[[Tensor], Tensor]
    # (gradient, z) to the gradient at z. An in-place `apply` leaves its output in z.
    pull: Callable[[Tensor, Tensor], Tensor]


IDENTITY = Activation(lambda z: z, lambda g, z: g)
# Of torch's kernels that keep g where z is not zero, this is the fastest.
RELU = Activation(
    torch.relu_, lambda g, z: _aten.hardshrink_backward.grad_input(g, z, 0, grad_input=g)
)
TANH = Activation(lambda z: torch.mul(logistic(z, 2), 2, out=z).sub_(1), _aten.tanh_backward)


def initial_block(name: str, widths: Sequence[int], generator: torch.Generator) -> Weights:
    """One network's layers, drawn exactly as `torch.nn.Linear` draws them."""
    block = {}
    for i, (fan_in, fan_out) in enumerate(pairwise(widths)):
        weight = torch.empty(fan_out, fan_in, dtype=torch.float32)
        bias, bound = weight.new_empty(fan_out, 1), 1 / math.sqrt(fan_in)
        torch.nn.init.kaiming_uniform_(weight, a=math.sqrt(5), generator=generator)
        block[f"{name}.{i}.weight"] = weight
        block[f"{name}.{i}.bias"] = bias.uniform_(-bound, bound, generator=generator)
    return block


def stack(networks: Sequence[Weights], device: str = "cpu") -> Weights:
    return {name: torch.stack([one[name] for one in networks]).to(device) for name in networks[0]}


def round_up(count: int) -> int:
    return -(-count // LANES) * LANES


def columns(arrays: Sequence[np.ndarray], rows: int, device: str = "cpu") -> Tensor:
    """Arrays of shape (S,) or (S, k) as one zero-padded (B, k, rows) tensor."""
    out = np.zeros((len(arrays), math.prod(arrays[0].shape[1:]), rows), dtype=np.float32)
    for target, array in zip(out, arrays, strict=True):
        target[:, : len(array)] = array.T
    return torch.tensor(out, device=device)


def _over_rows(g: Tensor, h: Tensor) -> Tensor:
    """g hᵀ. A product is faster when its last dimension fills a SIMD vector."""
    return torch.bmm(h, g.mT).mT if h.shape[1] < LANES <= g.shape[1] else torch.bmm(g, h.mT)


class Pass:
    """One pass through the networks. `back` retraces layers and fills `gradient`."""

    def __init__(self, weights: Weights) -> None:
        self.w = dict(weights)
        self.gradient: Weights = {}
        self._seen: dict[str, tuple[Tensor, Tensor, Tensor, Activation]] = {}

    def layer(self, name: str, h: Tensor, activation: Activation = IDENTITY) -> Tensor:
        """(B, in, S) to (B, out, S)."""
        weight = self.w[f"{name}.weight"]
        z = torch.baddbmm(self.w[f"{name}.bias"], weight, h)
        self._seen[name] = weight, h, z, activation
        return activation.apply(z)

    def back(self, g: Tensor, *names: str, to_input: bool = True) -> Tensor:
        """Carry `g`, which may be overwritten, back through these layers, last one first."""
        for name in names:
            weight, h, z, activation = self._seen.pop(name)
            g = activation.pull(g.view_as(z), z)
            self.gradient[f"{name}.weight"] = _over_rows(g, h)
            self.gradient[f"{name}.bias"] = g.sum(2, keepdim=True)
            if to_input or name != names[-1]:
                g = weight.mT * g if g.shape[1] == 1 else torch.bmm(weight.mT, g)
        return g
