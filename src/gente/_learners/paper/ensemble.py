"""Fit GenTE ensembles to many samples at once, and evaluate one."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from gente._engine.layers import Weights, columns, round_up, stack
from gente._engine.quantiles import GRID, cosines, uniforms
from gente._engine.threads import arithmetic
from gente._engine.trainer import Recipe, train
from gente._learners.paper import loss, network
from gente._learners.paper.levels import DRAWS, level_pair

# Networks × rows in one batch: enough to spread Python's overhead, few enough for the cache.
_BATCH_ROWS, _BATCH_NETWORKS = 16_000, 105


class Sample(NamedTuple):
    x: np.ndarray
    d: np.ndarray
    y: np.ndarray
    seed: int


@dataclass(frozen=True)
class Settings:
    """The defaults are those of the published runs."""

    specification: str = "mean"  # or "median", or "direct" for the squared-loss comparison
    members: int = 3
    steps: int = 500
    rate: float = 0.01
    weight_decay: float = 0.001
    final_rate: float = 0.01
    clip: float | None = 1.0
    first_frequency: int = 1
    neighbours: bool = True
    device: str = "cpu"


@dataclass
class Ensemble:
    """K fitted members. Methods take standardised rows (S, p) and average over members."""

    weights: Weights
    draws: Tensor  # (K, 500): each member's levels for Monte Carlo integration
    settings: Settings

    def _rows(self, x: np.ndarray) -> Tensor:
        return columns([x], len(x)).expand(self.settings.members, -1, -1)

    def _surface(self, x: np.ndarray, q: np.ndarray | Tensor, baseline: bool) -> Tensor:
        """μ or θ for each member: (K, L, S). `q` is (L,), or (K, L) for a member's own levels."""
        rows, specification = self._rows(x), self.settings.specification
        levels = torch.tensor(np.asarray(q), dtype=torch.float32).expand(len(rows), -1)
        pieces = []
        with arithmetic():
            for some in levels.split(max(1, 2**14 // len(x)), dim=1):
                basis = cosines(some, self.settings.first_frequency)
                net = network.Network(self.weights, None if specification == "direct" else basis)
                if baseline:
                    piece = net.mu(rows, net.e_pi(rows), by_level=specification == "mean")
                else:
                    piece = net.g_theta(rows)[:, 0]
                pieces.append(piece.expand(-1, some.shape[1], -1))
        return torch.cat(pieces, dim=1)

    def mu(self, x: np.ndarray, q: np.ndarray | Tensor) -> np.ndarray:
        return self._surface(x, q, baseline=True).numpy().mean(0, dtype=float).T

    def theta(self, x: np.ndarray, q: np.ndarray | Tensor) -> np.ndarray:
        return self._surface(x, q, baseline=False).numpy().mean(0, dtype=float).T

    def effect(self, x: np.ndarray, monte_carlo: bool = False) -> np.ndarray:
        q = self.draws if monte_carlo else GRID
        if self.settings.specification == "median":
            each = np.median(self._surface(x, q, baseline=False).numpy(), axis=1)
            return each.mean(0, dtype=float)
        return self.theta(x, q).mean(1)

    def propensity(self, x: np.ndarray) -> np.ndarray:
        with arithmetic():
            net = network.Network(self.weights, None)
            logit = net.eta(net.e_pi(self._rows(x)))
        return logit.double().sigmoid().mean(0)[0].numpy()


@lru_cache(maxsize=4)
def start(p: int, seed: int, settings: Settings) -> tuple[list[Weights], Tensor, Tensor]:
    """Members' initial weights, training levels (K, steps, 2) and integration levels (K, 500).

    Member k is drawn from seed + 137k. All levels continue the last member's stream.
    """
    generators = [torch.Generator().manual_seed(seed + 137 * k) for k in range(settings.members)]
    has_levels = settings.specification != "direct"
    members = [network.initial_weights(p, generator, has_levels) for generator in generators]
    stream = uniforms(generators[-1])
    pairs = [
        [level_pair(stream, settings.neighbours) for _ in range(settings.steps)] for _ in members
    ]
    draws = [list(islice(stream, DRAWS)) for _ in members]
    float32 = torch.float32
    return members, torch.tensor(pairs, dtype=float32), torch.tensor(draws, dtype=float32)


def _shape(sample: Sample) -> tuple[int, int, int]:
    rows = round_up(len(sample.d))
    return sample.x.shape[1], rows, round_up(int(sample.d.sum()))


def make_batch(samples: Sequence[Sample], settings: Settings) -> loss.Batch:
    _, rows, treated = _shape(samples[0])
    fields = []
    for one in samples:
        order = np.argsort(one.d == 0, kind="stable")
        fields.append(
            (one.x[order], one.d[order], one.y[order], np.full(len(order), 1 / len(order)))
        )
    x, d, y, share = (
        columns(field, rows, settings.device).repeat_interleave(settings.members, dim=0)
        for field in zip(*fields, strict=True)
    )
    return loss.Batch(x, d, y, share, treated)


def _fit_batch(samples: Sequence[Sample], settings: Settings) -> list[Ensemble]:
    starts = [start(sample.x.shape[1], sample.seed, settings) for sample in samples]
    initial = stack([member for members, _, _ in starts for member in members], settings.device)
    levels = torch.cat([pairs for _, pairs, _ in starts]).transpose(0, 1).to(settings.device)
    basis = cosines(levels.contiguous(), settings.first_frequency)
    batch = make_batch(samples, settings)

    def gradient(w: Weights, step: int) -> Weights:
        return loss.gradient(w, batch, levels[step], basis[step], settings.specification)

    recipe = Recipe(
        settings.steps, settings.rate, settings.weight_decay, settings.final_rate, settings.clip
    )
    fitted, k = train(initial, gradient, recipe), settings.members
    return [
        Ensemble(
            {n: v[i * k : (i + 1) * k].cpu().clone() for n, v in fitted.items()}, draws, settings
        )
        for i, (_, _, draws) in enumerate(starts)
    ]


def fit_ensembles(samples: Sequence[Sample], settings: Settings) -> list[Ensemble]:
    """One ensemble for each sample. Only samples of one padded shape share a batch."""
    groups = defaultdict(list)
    for i, sample in enumerate(samples):
        groups[_shape(sample)].append(i)
    fitted: dict[int, Ensemble] = {}
    with arithmetic():
        for (_, rows, _), group in groups.items():
            size = max(1, min(_BATCH_ROWS // rows, _BATCH_NETWORKS) // settings.members)
            for part in np.array_split(group, -(-len(group) // size)):
                ensembles = _fit_batch([samples[i] for i in part], settings)
                fitted.update(zip(part, ensembles, strict=True))
    return [fitted[i] for i in range(len(samples))]
