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

Weights = dict[str, Tensor]

# Rows and parameters are padded to whole SIMD vectors, so that a network's place in a batch
# seldom changes its rounding.
LANES = 16

_aten = torch.ops.aten


class Activation(NamedTuple):
    apply: Callable[[Tensor], Tensor]
    # (gradient, z) to the gradient at z. An in-place `apply` leaves its output in z.
    pull: Callable[[Tensor, Tensor], Tensor]


IDENTITY = Activation(lambda z: z, lambda g, z: g)
RELU = Activation(
    torch.relu_, lambda g, z: _aten.threshold_backward.grad_input(g, z, 0, grad_input=g)
)
# Through the logistic function, which torch evaluates several times faster than tanh.
TANH = Activation(lambda z: z.mul_(2).sigmoid_().mul_(2).sub_(1), _aten.tanh_backward)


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


def round_up(count: int, multiple: int = LANES) -> int:
    return -(-count // multiple) * multiple


def columns(arrays: Sequence[np.ndarray], rows: int, device: str = "cpu") -> Tensor:
    """Arrays of shape (S,) or (S, k) as one zero-padded (B, k, rows) tensor."""
    out = np.zeros((len(arrays), math.prod(arrays[0].shape[1:]), rows), dtype=np.float32)
    for target, array in zip(out, arrays, strict=True):
        target[:, : len(array)] = array.T
    return torch.tensor(out, device=device)


class Pass:
    """One pass through the networks. `back` retraces layers and fills `gradient`."""

    def __init__(self, weights: Weights) -> None:
        self.w = dict(weights)
        self.gradient: Weights = {}
        self._seen: dict[str, tuple[Tensor, Tensor, Tensor, Activation]] = {}

    def layer(self, name: str, h: Tensor, activation: Activation = IDENTITY) -> Tensor:
        """(B, in, S) to (B, out, S). Given (B L, in, S), a network serves its L inputs."""
        weight, bias = self.w[f"{name}.weight"], self.w[f"{name}.bias"]
        if (copies := h.shape[0] // weight.shape[0]) > 1:
            weight, bias = weight.repeat_interleave(copies, 0), bias.repeat_interleave(copies, 0)
        z = torch.baddbmm(bias, weight, h)
        self._seen[name] = weight, h, z, activation
        return activation.apply(z)

    def back(self, g: Tensor, *names: str, to_input: bool = True) -> Tensor:
        """Carry `g`, which may be overwritten, back through these layers, last one first."""
        for name in names:
            weight, h, z, activation = self._seen.pop(name)
            g = activation.pull(g.view_as(z), z)
            parts = {f"{name}.weight": torch.bmm(g, h.mT), f"{name}.bias": g.sum(2, keepdim=True)}
            for key, part in parts.items():
                networks = self.w[key].shape[0]
                shared = part.shape[0] > networks
                self.gradient[key] = part.unflatten(0, (networks, -1)).sum(1) if shared else part
            if to_input or name != names[-1]:
                g = weight.mT * g if g.shape[1] == 1 else torch.bmm(weight.mT, g)
        return g
