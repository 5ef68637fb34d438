"""The adaptive learner's written-out derivatives."""

import numpy as np
import pytest
import torch
from torch.nn import functional as F

from gente._engine.layers import stack
from gente._learners.adaptive import network, shape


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


@pytest.mark.parametrize("floor", [-np.inf, -0.5])
def test_the_shapes_slope_is_its_losss_derivative(floor):
    family = shape.Quantiles(np.full(len(shape.LEVELS) - 1, 0.2), (floor, np.inf))
    f = torch.tensor([[[0.2], [-0.3], [0.1], [0.0], [0.2]]], dtype=torch.float64)
    target = torch.tensor([[[0.77], [0.1]]], dtype=torch.float64)
    nudges = 1e-3 * torch.eye(5, dtype=torch.float64)[:, :, None]
    numeric = (family.loss(f + nudges, target) - family.loss(f - nudges, target)).flatten() / 2e-3
    scale = family._row_scale(family.curve(f, target[:, 1:])[0], target[:, 1:]) / family.typical
    torch.testing.assert_close(
        (family.slope(f, target) * scale).flatten(), numeric, rtol=1e-2, atol=1e-3
    )
