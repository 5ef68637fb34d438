"""The plain module against torch's own layers and optimiser, and the fast path against it."""

import math
from itertools import islice, pairwise

import numpy as np
import pytest
import torch
from helpers import paper_sample
from torch import nn
from torch.nn import functional as F

from gente import InputError
from gente._engine.layers import stack
from gente._engine.quantiles import GRID
from gente._learners.paper import ensemble, training
from gente._learners.paper.batches import Sample, make_batch
from gente._learners.paper.model import fit_paper_models
from gente._learners.paper.settings import DEFAULT, PUBLISHED
from gente._learners.paper.training import by_autograd, by_fast_path, fit_ensembles, start

EPSILON = torch.finfo(torch.float32).eps
FAST_VARIANTS = [
    {},
    {"specification": "median"},
    {"specification": "direct"},
    {"basis": "level", "width": 5, "embedding_width": 7, "propensity_width": 3},
    {"propensity_weight": 0.4, "mae_weight": 0.2, "crossing_weight": 2, "pinball_weight": 1},
    {"frequencies": 4, "first_frequency": 0},
]


def problem(seed=232, n=150):
    train = paper_sample("nonlinear", n, 3, seed).train
    return Sample(train.x, train.d, train.y, 42)


def block(*widths):
    layers = [m for a, b in pairwise(widths) for m in (nn.Linear(a, b), nn.ReLU())]
    return nn.Sequential(*layers[:-1])


def torch_layers(combined=64, embedded=8, basis=32):
    """One network for three covariates, drawn from torch's own stream."""
    return nn.ModuleDict(
        {
            "e_pi": block(3, 16, 8),
            "h_pi": block(8, 16, 1),
            "psi_mu": block(3 + embedded, 16, 16, 64),
            "g_mu": block(combined, 16, 16, 1),
            "psi_theta": block(3, 16, 16, 64),
            "g_theta": block(combined, 16, 2),
            "phi": block(basis, 64),
        }
    )


def by_our_names(layers):
    found = {}
    for name, parameter in layers.named_parameters():
        block, position, kind = name.split(".")
        found[f"{block}.{int(position) // 2}.{kind}"] = parameter.data.reshape(len(parameter), -1)
    return found


def papers_loss(net, data, q, other, join=torch.mul, embedded=True, cosine=True):
    x, d, y = (torch.tensor(values, dtype=torch.float32) for values in data[:3])
    e = net.e_pi(x)

    def fit(level):
        basis = (
            torch.cos(math.pi * torch.arange(1, 33) * level) if cosine else torch.tensor([level])
        )
        phi = net.phi(basis).relu().expand(len(x), -1)
        mu = net.g_mu(join(net.psi_mu(torch.cat([x, e], dim=1) if embedded else x), phi))
        return mu[:, 0] + net.g_theta(join(net.psi_theta(x), phi))[:, 1] * d

    error = y - fit(q)
    pinball = torch.maximum(q * error, (q - 1) * error).mean()
    crossing = (fit(min(q, other)) - fit(max(q, other))).relu().mean()
    entropy = F.binary_cross_entropy_with_logits(net.h_pi(e)[:, 0], d)
    return entropy + 0.1 * crossing + 0.6 * pinball


def draw_levels():
    def uniform():
        return torch.rand(1).clamp(EPSILON, 1 - EPSILON).item()

    q = uniform()
    if uniform() >= 0.5:
        return q, uniform()
    distance = 0.025 * (1 + uniform())
    direction = -1 if uniform() < 0.5 else 1
    if not 0 < q + direction * distance < 1:
        direction = -direction
    return q, q + direction * distance


def test_initial_weights_and_levels_follow_torchs_own_stream():
    members, levels, _ = start(3, 42, PUBLISHED.changed(steps=40))
    for k, member in enumerate(members):
        torch.manual_seed(42 + 137 * k)
        torch.testing.assert_close(member, by_our_names(torch_layers()), rtol=0, atol=0)
    expected = [[draw_levels() for _ in range(40)] for _ in range(3)]
    assert torch.equal(levels, torch.tensor(expected))


@pytest.mark.parametrize(
    "changes, widths, equations",
    [
        ({}, {}, {}),
        ({"combine": "sum"}, {}, {"join": torch.add}),
        ({"combine": "concatenate"}, {"combined": 128}, {"join": lambda *two: torch.cat(two, 1)}),
        ({"propensity_embedding": False}, {"embedded": 0}, {"embedded": False}),
        ({"basis": "level"}, {"basis": 1}, {"cosine": False}),
    ],
)
def test_training_is_torchs_adam_on_the_papers_equations(changes, widths, equations):
    data, steps = problem(), 8
    data = data._replace(y=data.y * 5)
    fit = fit_ensembles([data], PUBLISHED.changed(members=1, steps=steps, clip=0.3, **changes))[0]

    torch.manual_seed(42)
    net, losses = torch_layers(**widths), []
    optimiser = torch.optim.Adam(net.parameters(), lr=0.01, weight_decay=0.001)
    schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimiser, steps, eta_min=0.0001)
    for levels in islice(iter(draw_levels, None), steps):
        optimiser.zero_grad()
        loss = papers_loss(net, data, *levels, **equations)
        loss.backward()
        nn.utils.clip_grad_norm_(net.parameters(), 0.3)
        optimiser.step()
        schedule.step()
        losses.append(loss.item())
    np.testing.assert_allclose(fit.losses, [losses], rtol=1e-5)
    torch.testing.assert_close(fit.weights, stack([by_our_names(net)]), rtol=0, atol=2e-4)


@pytest.mark.parametrize("changes", FAST_VARIANTS)
def test_the_fast_path_has_the_plain_modules_loss_and_gradient(changes):
    settings = PUBLISHED.changed(members=2, steps=1, **changes)
    data = problem()._replace(weight=np.linspace(0, 2, 75))
    weights, batch = stack(start(3, 1, settings)[0]), make_batch([data], settings)
    levels = torch.tensor([[[0.3, 0.8], [0.62, 0.58]]])
    fast, plain = (way(weights, batch, levels, settings)(0) for way in (by_fast_path, by_autograd))
    torch.testing.assert_close(fast, plain, rtol=1e-3, atol=1e-7)


@pytest.mark.parametrize("specification", ["mean", "median", "direct"])
def test_the_fast_path_and_the_plain_module_give_one_fit(specification, monkeypatch):
    data, settings = problem(), DEFAULT.changed(specification=specification, steps=10)

    def answers():
        model = fit_paper_models([data], settings)[0]
        return np.column_stack([model.cate(data.x), model.quantiles(data.x, GRID, 1)])

    fast = answers()
    for module in (ensemble, training):
        monkeypatch.setattr(module, "has_fast_path", lambda settings: False)
    np.testing.assert_allclose(answers(), fast, atol=1e-4)


@pytest.mark.parametrize("combine", ["product", "sum"])
def test_a_fit_depends_on_its_batch_through_rounding_alone(combine):
    problems = [problem(seed) for seed in range(7)]
    settings = DEFAULT.changed(steps=20, combine=combine)
    together = fit_ensembles(problems, settings)[4]
    alone = fit_ensembles(problems[4:5], settings)[0]
    torch.testing.assert_close(together.weights, alone.weights)


def test_the_default_fit_follows_the_outcomes_unit_and_origin():
    data = problem()
    moved = data._replace(y=50_000 + 8000 * data.y)
    first, second = (fit_paper_models([one], DEFAULT.changed(steps=60))[0] for one in (data, moved))
    np.testing.assert_allclose(second.cate(data.x), 8000 * first.cate(data.x))
    expected = 50_000 + 8000 * first.quantiles(data.x, GRID, 0)
    np.testing.assert_allclose(second.quantiles(data.x, GRID, 0), expected)


def test_a_weight_of_two_counts_a_row_twice():
    data, settings = problem(), PUBLISHED.changed(steps=10)
    counts = np.arange(75) % 3
    repeated = Sample(*(np.repeat(values, counts, axis=0) for values in data[:3]), 42)
    weighted, plain = fit_ensembles([data._replace(weight=counts), repeated], settings)
    np.testing.assert_allclose(weighted.theta(data.x, GRID), plain.theta(data.x, GRID), atol=1e-5)


@pytest.mark.parametrize(
    "changes, message",
    [
        ({"widht": 64}, "no setting 'widht'. It has specification, combine, .* width, "),
        ({"combine": "concat"}, "combine must be 'product' or 'sum' or 'concatenate'"),
        ({"width": 2.5}, "width must be a whole number of at least 1"),
        ({"width": True}, "width must be a whole number"),
        ({"weight_decay": "1e-3"}, "weight_decay must be zero or a positive number, or 'auto'"),
        ({"crossing_weight": np.nan}, "crossing_weight must be"),
        ({"clip": [1, 2]}, "clip must be"),
        ({"propensity_embedding": "no"}, "propensity_embedding must be True or False"),
    ],
)
def test_a_wrong_setting_is_refused_with_the_valid_ones(changes, message):
    with pytest.raises(InputError, match=message):
        PUBLISHED.changed(**changes)
