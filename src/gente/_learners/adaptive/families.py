"""What a network's outputs mean: how hard each row pulls on them, and how well they predict."""

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import softplus

from gente._engine.layers import columns
from gente._learners.adaptive.batches import Batch
from gente._learners.adaptive.tuning import FULL_BATCH, huber_limit
from gente._learners.folds import FOLDS

_CHUNK = 2048  # rows evaluated at once


class Family:
    """A negative log-likelihood, or a stand-in on that scale. By default its variance is 1."""

    outputs = 1

    def loss(self, f: Tensor, target: Tensor) -> Tensor:
        """(B, outputs, S) and (B, k, S) to (B, 1, S)."""
        raise NotImplementedError

    def slope(self, f: Tensor, target: Tensor) -> Tensor:
        """The loss's derivative in f."""
        raise NotImplementedError

    def pull(self, f: Tensor, rows: Batch, variance: Tensor) -> Tensor:
        """The slope that training follows."""
        return self.slope(f, rows.target)

    def next_variance(self, f: Tensor, rows: Batch, variance: Tensor) -> Tensor:
        return variance

    def deviance(self, f: np.ndarray, target: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The loss (m, stages) of held-out outputs (stages, outputs, n) under weights (m, n)."""
        outputs = torch.from_numpy(f).split(_CHUNK, dim=2)
        targets = columns([target], len(target)).split(_CHUNK, dim=2)
        losses = [self.loss(*pair)[:, 0] for pair in zip(outputs, targets, strict=True)]
        return weights @ torch.cat(losses, dim=1).double().numpy().T


class Bernoulli(Family):
    def loss(self, f: Tensor, target: Tensor) -> Tensor:
        return softplus(f) - f * target

    def slope(self, f: Tensor, target: Tensor) -> Tensor:
        return f.sigmoid().sub_(target)


class Multinomial(Family):
    def __init__(self, classes: int) -> None:
        self.outputs = classes

    def loss(self, f: Tensor, target: Tensor) -> Tensor:
        return -(f.log_softmax(1) * target).sum(1, keepdim=True)

    def slope(self, f: Tensor, target: Tensor) -> Tensor:
        return f.softmax(1).sub_(target)


class Gaussian(Family):
    """Squared error of an unknown scale, with Huber's cap on the pull of a far outlier."""

    def loss(self, f: Tensor, target: Tensor) -> Tensor:
        return (f - target).square_()

    def slope(self, f: Tensor, target: Tensor) -> Tensor:
        return f - target

    def pull(self, f: Tensor, rows: Batch, variance: Tensor) -> Tensor:
        limit = huber_limit(rows.n) * variance.sqrt()
        return self.slope(f, rows.target).clamp_(-limit, limit)

    def next_variance(self, f: Tensor, rows: Batch, variance: Tensor) -> Tensor:
        """Measured on held-out rows, so that overfitting raises the penalty's weight.

        The training error would lower it without limit.
        """
        error = (self.loss(f, rows.target) * rows.held_out).view(len(f) // FOLDS, -1).sum(1)
        latest = error.repeat_interleave(FOLDS)[:, None, None] / rows.effective_size + 1e-6
        return torch.lerp(variance, latest, 0.5 if rows.n <= FULL_BATCH else 0.05)

    def deviance(self, f: np.ndarray, target: np.ndarray, weights: np.ndarray) -> np.ndarray:
        size, deviances = abs((f[:, 0] - target[:, 0]).astype(float)), []
        for weight in weights:
            noise = np.sqrt((size**2 @ weight).min() / weight.sum())
            inner = np.minimum(size, huber_limit(len(target)) * noise)
            deviances.append(
                weight.sum() / 2 * np.log((inner * (2 * size - inner)) @ weight + 1e-12)
            )
        return np.array(deviances)
