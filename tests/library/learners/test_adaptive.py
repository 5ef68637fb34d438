"""The adaptive learner's written-out derivatives."""

import numpy as np
import pytest
import torch
from helpers import confounded
from torch.nn import functional as F
from torch.overrides import TorchFunctionMode

from gente._engine.layers import stack
from gente._engine.workers import workers
from gente._learners.adaptive import network, shape
from gente._learners.adaptive.batches import Task
from gente._learners.adaptive.families import Gaussian
from gente._learners.adaptive.training import train_stages
from gente._learners.adaptive.tuning import OUTCOME


def test_the_penalised_gradient_is_autograds():
    stream = torch.Generator().manual_seed(0)
    w = stack([network.initial_part("treated", 3, 8, 2, stream)])
    w["treated.linear.weight"].normal_(generator=stream)
    x, g = torch.randn(1, 3, 10, generator=stream), torch.randn(1, 2, 10, generator=stream)
    ours = network.Parts(w)
    ours("treated", x)
    ours.backward("treated", g.clone(), network.Penalty(3, 2), torch.tensor(50.0))

    v = {name.removeprefix("treated."): value.clone().requires_grad_() for name, value in w.items()}

    def dense(name, h):
        return v[f"{name}.weight"] @ h + v[f"{name}.bias"]

    f = dense("2", F.silu(dense("1", F.silu(dense("0", x))))) + dense("linear", x)
    objective = (f * g).sum() + 3 * (
        (v["0.weight"].square().sum(1) + 1e-4).sqrt() + 0.05
    ).log().sum()
    objective += sum(c / 2 * v[f"{i}.weight"].square().sum() for i, c in enumerate([0.1, 0.4, 0.2]))
    objective += (v["linear.weight"].square().sum(1) + 4 / 50).log().sum()
    objective.backward()
    expected = {f"treated.{name}": value.grad for name, value in v.items()}
    torch.testing.assert_close(ours.gradient, expected, rtol=1e-4, atol=1e-5)


@pytest.mark.parametrize("moves", [False, True])
def test_the_shapes_slope_is_its_losss_derivative(moves):
    family = shape.Quantiles(np.full(len(shape.LEVELS) - 1, 0.2), moves=moves)
    f = torch.tensor([0.2, -0.3, 0.1, 0.0, 0.2, 0.1], dtype=torch.float64)[None, : 5 + moves, None]
    target = torch.tensor([[[0.77], [0.1]]], dtype=torch.float64)
    nudges = 1e-3 * torch.eye(family.outputs, dtype=torch.float64)[:, :, None]
    numeric = (family.loss(f + nudges, target) - family.loss(f - nudges, target)).flatten() / 2e-3
    scale = family._row_scale(family.free(f, target[:, 1:])[1]) / family.typical
    torch.testing.assert_close(
        (family.slope(f, target) * scale).flatten(), numeric, rtol=1e-2, atol=1e-3
    )


@pytest.mark.parametrize("n", [100, 1300])
def test_training_makes_every_tensor_on_the_chosen_device(n, monkeypatch):
    """An operation on the `meta` device refuses a tensor from any other, as one on a GPU would."""
    devices = set()

    class Watched(TorchFunctionMode):
        def __torch_function__(self, function, types, arguments=(), keywords=None):
            own = {one.device.type for one in arguments if isinstance(one, torch.Tensor)}
            devices.add(frozenset(own))
            return function(*arguments, **(keywords or {}))

    monkeypatch.setattr("gente._engine.trainer.adam", lambda *_, **__: None)  # it needs a real one
    x, d, y = confounded(n)
    task = Task(x, d, y[:, None], np.arange(n) % 5, np.ones(n), 0)
    schedule = OUTCOME._replace(first_steps=1, later_steps=1)
    with workers("meta", 1) as on, Watched():
        stages = train_stages([task], Gaussian(), schedule, on)
    assert {value.device.type for value in stages[-1].values()} == {"meta"}
    assert max(map(len, devices)) == 1
