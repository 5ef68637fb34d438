"""The batched GenTE against a plain network trained by autograd."""

import numpy as np
import pytest
import torch
from helpers import paper_sample
from plain_network import PlainGenTE, draw_levels, fit_plain, plain_theta

from gente._engine.layers import columns, stack
from gente._engine.quantiles import GRID, cosines
from gente._learners.paper import loss, network
from gente._learners.paper.ensemble import Sample, Settings, fit_ensembles, make_batch, start

SPECIFICATIONS = ["mean", "median", "direct"]


def problem(seed=232, n=150):
    train = paper_sample("nonlinear", n, 3, seed).train
    return Sample(train.x, train.d, train.y, 42)


def by_our_names(module, attribute="data"):
    found = {}
    for name, parameter in module.named_parameters():
        block, position, kind = name.split(".")
        value = getattr(parameter, attribute)
        found[f"{block}.{int(position) // 2}.{kind}"] = value.reshape(len(value), -1)
    return found


def test_initial_weights_and_levels_follow_torchs_own_stream():
    members, levels, _ = start(3, 42, Settings(steps=40))
    for k, member in enumerate(members):
        torch.manual_seed(42 + 137 * k)
        torch.testing.assert_close(member, by_our_names(PlainGenTE(3)), rtol=0, atol=0)
    expected = [[draw_levels() for _ in range(40)] for _ in range(3)]
    assert torch.equal(levels, torch.tensor(expected))


@pytest.mark.parametrize("specification", SPECIFICATIONS)
@pytest.mark.parametrize("levels", [(0.3, 0.8), (0.62, 0.58)])
def test_outputs_and_gradients(specification, levels):
    torch.manual_seed(1)
    plain, data = PlainGenTE(3, specification), problem()
    x, d, y = (torch.tensor(values, dtype=torch.float32) for values in data[:3])
    w, q = stack([by_our_names(plain)]), torch.tensor([levels])
    basis = cosines(q, 1)

    ours, rows = (
        network.Network(w, None if specification == "direct" else basis),
        columns([data.x], 75),
    )
    embedding = ours.e_pi(rows)
    mu = ours.mu(rows, embedding, by_level=specification == "mean")
    outputs = ours.eta(embedding)[0, 0], mu[0, 0], *ours.g_theta(rows, auxiliary=True)[0, :, 0]
    torch.testing.assert_close(outputs, plain(x, levels[0]), rtol=1e-4, atol=1e-6)

    plain.loss(x, d, y, *levels).backward()
    gradient = loss.gradient(w, make_batch([data], Settings(members=1)), q, basis, specification)
    torch.testing.assert_close(gradient, stack([by_our_names(plain, "grad")]), rtol=1e-3, atol=1e-7)


@pytest.mark.parametrize("specification", SPECIFICATIONS)
def test_optimiser_steps(specification):
    data = problem()
    data = data._replace(y=data.y * 5)  # large enough for the direct loss to be clipped
    fit = fit_ensembles([data], Settings(specification, steps=10))[0]
    theta = plain_theta(fit_plain(*data[:3], 10, specification), data.x, GRID)
    np.testing.assert_allclose(fit.theta(data.x, GRID), theta.mean(0).T, atol=2e-5)
    summary = np.median if specification == "median" else np.mean
    np.testing.assert_allclose(fit.effect(data.x), summary(theta, axis=1).mean(0), atol=2e-5)


def test_a_fit_depends_on_its_batch_through_rounding_alone():
    problems, settings = [problem(seed) for seed in range(7)], Settings(steps=40)
    together, alone = (
        fit_ensembles(problems, settings)[4],
        fit_ensembles(problems[4:5], settings)[0],
    )
    torch.testing.assert_close(together.weights, alone.weights)
