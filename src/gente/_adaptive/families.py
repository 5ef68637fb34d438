"""What a network's outputs mean: each family gives a row's loss and that loss's slope."""

from dataclasses import dataclass
from typing import Protocol

from torch import Tensor
from torch.nn.functional import softplus


class Family(Protocol):
    @property
    def outputs(self) -> int: ...

    def loss(self, f: Tensor, target: Tensor) -> Tensor:
        """(B, outputs, S) and (B, k, S) to (B, 1, S)."""

    def slope(self, f: Tensor, target: Tensor) -> Tensor:
        """The derivative in f of a negative log-likelihood, or of a stand-in on that scale."""


@dataclass(frozen=True)
class Gaussian:
    """Squared error. Training estimates its scale, and caps the pull of a far outlier."""

    outputs: int = 1

    def loss(self, f: Tensor, target: Tensor) -> Tensor:
        return (f - target).square_()

    def slope(self, f: Tensor, target: Tensor) -> Tensor:
        return f - target


@dataclass(frozen=True)
class Bernoulli:
    outputs: int = 1

    def loss(self, f: Tensor, target: Tensor) -> Tensor:
        return softplus(f) - f * target

    def slope(self, f: Tensor, target: Tensor) -> Tensor:
        return f.sigmoid().sub_(target)
