"""The sparse network behind each part, and its penalty.

A part is a linear map plus a two-layer SiLU network. An outcome is a shared part plus its own
arm's part, so an effect is the gap between two arms' parts and no arm is special.
"""

import torch
from torch import Tensor

from gente._engine.layers import Activation, Pass, Weights, initial_block, logistic
from gente._learners.adaptive.tuning import DECAY, KNEE, TIP, Penalty


def arm_part(arm: int) -> str:
    return ("control", "treated")[arm] if arm < 2 else f"arm{arm}"


def _silu(z: Tensor) -> Tensor:
    """z σ(z). Its slope is left in z, which spares the backward pass an exponential."""
    sigma = logistic(z)
    h = z * sigma
    torch.lerp(h, h.new_ones(()), sigma, out=z)
    return h


_SILU = Activation(_silu, lambda g, slope: g.mul_(slope))


def initial_part(part: str, p: int, width: int, outputs: int, stream: torch.Generator) -> Weights:
    weights = initial_block(part, (p, width, width, outputs), stream)
    weights[f"{part}.2.weight"] *= 0.3
    weights[f"{part}.2.bias"].zero_()
    weights[f"{part}.linear.weight"] = torch.zeros(outputs, p, dtype=torch.float32)
    weights[f"{part}.linear.bias"] = torch.zeros(outputs, 1, dtype=torch.float32)
    return weights


class Parts(Pass):
    def __call__(self, part: str, x: Tensor) -> Tensor:
        """(B, p, S) to (B, outputs, S)."""
        h = self.layer(f"{part}.1", self.layer(f"{part}.0", x, _SILU), _SILU)
        return self.layer(f"{part}.2", h).add_(self.layer(f"{part}.linear", x))

    def backward(self, part: str, g: Tensor, penalty: Penalty, precision: Tensor) -> None:
        """The likelihood's gradient plus the penalty's. `precision` is n / σ², (B, 1, 1).

        Both sparsity penalties are logarithmic: steep near zero, where they remove a covariate,
        and flat far from it, where they leave a real signal nearly unshrunk.
        """
        self.back(g, f"{part}.2", f"{part}.1", f"{part}.0", to_input=False)
        self.back(g, f"{part}.linear", to_input=False)
        w, gradient = self.w, self.gradient

        first = w[f"{part}.0.weight"]  # inputs × log(‖column‖ + knee)
        norm = first.square().sum(1, keepdim=True).add_(TIP**2).sqrt_()
        gradient[f"{part}.0.weight"].addcdiv_(first, (norm + KNEE).mul_(norm), value=penalty.inputs)
        for layer, decay in enumerate(DECAY):
            gradient[f"{part}.{layer}.weight"].add_(w[f"{part}.{layer}.weight"], alpha=decay)

        slope = w[f"{part}.linear.weight"]  # strength × ½ log(‖β‖² + its sampling variance)
        size = slope.square().sum(1, keepdim=True).add_(4 / precision)
        strength = penalty.shared_slopes if part == "shared" else penalty.slopes
        gradient[f"{part}.linear.weight"].addcdiv_(slope, size, value=strength)
