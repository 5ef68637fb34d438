"""The parts of a network that takes a quantile level as an input: levels, their basis, the loss."""

import math
from collections.abc import Iterator

import numpy as np
import torch
from torch import Tensor

GRID = np.linspace(0.05, 0.95, 19)
FREQUENCIES = 32
_EPSILON = float(np.finfo(np.float32).eps)


def uniforms(generator: torch.Generator) -> Iterator[float]:
    """The generator's float32 uniforms one at a time, kept away from 0 and 1."""
    while True:
        draws = torch.rand(1024, generator=generator, dtype=torch.float32)
        yield from draws.clamp(_EPSILON, 1 - _EPSILON).tolist()


def cosines(q: Tensor, first_frequency: int, count: int = FREQUENCIES) -> Tensor:
    """cos(π i q): (..., L) to (..., count, L)."""
    i = torch.arange(first_frequency, first_frequency + count, device=q.device)
    return torch.cos(math.pi * i[:, None].to(q.dtype) * q[..., None, :])


def quantile_slopes(fit: Tensor, y: Tensor, q: Tensor, mono: float, pinball: float) -> Tensor:
    """The derivative of mono × L_mono + pinball × L_pinball in the fits at q and q′: (B, 2, S).

    L_pinball = (y − fit)(q − 1{y < fit}) at q, and L_mono = max(0, lower fit − higher fit).
    """
    level, other = q[:, :, None].split(1, dim=1)
    at_level, at_other = fit.split(1, dim=1)
    order = (other - level).sign()
    crossed = (at_level - at_other).mul_(order).sign_().relu_().mul_(mono * order)
    check = (at_level - y).sign_().relu_().sub_(level)
    return torch.cat([crossed.add(check, alpha=pinball), -crossed], dim=1)
