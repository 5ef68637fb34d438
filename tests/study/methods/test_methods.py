"""The benchmark methods against their packages, autograd or closed forms."""

from dataclasses import replace

import numpy as np
import pytest
import torch
from helpers import paper_sample
from torch.nn import functional as F

from gente import AdaptiveGenTE, GenTE, InputError
from gente._engine.layers import initial_block, stack
from gente._engine.quantiles import cosines
from gente_study.methods import (
    adaptive,
    baselines,
    ganite_described,
    gente,
    separate,
)
from gente_study.methods.ganite import ganite
from gente_study.methods.shared import CACHE_VARIABLE


def sample(effect="linear", n=200, seed=232):
    return paper_sample(effect, n, 3, seed)


def error(effects, one):
    return np.mean((effects - one.test.theta) ** 2)


def dense(w, name, h):
    return w[f"{name}.weight"] @ h + w[f"{name}.bias"]


def assert_gradient(ours, plain_loss, weights):
    leaves = {name: value.clone().requires_grad_() for name, value in weights.items()}
    expected = torch.autograd.grad(plain_loss(leaves), list(leaves.values()))
    torch.testing.assert_close(ours, dict(zip(leaves, expected, strict=True)), rtol=1e-3, atol=1e-5)


def test_ganite_gives_what_the_package_gives():
    from ganite import Ganite

    samples = [sample(seed=1), sample("nonlinear", seed=2)]
    for ours, one in zip(ganite(samples, iterations=120), samples, strict=True):
        package = Ganite(one.train.x, one.train.d, one.train.y, num_iterations=120)
        np.testing.assert_allclose(ours, package(one.test.x).numpy(), atol=1e-3)


def test_the_fully_trained_ganites_gradients():
    stream = torch.Generator().manual_seed(0)
    x, g = torch.randn(1, 4, 9, generator=stream), torch.randn(1, 2, 9, generator=stream)
    w = stack([ganite_described.two_outcomes(4, stream)])
    network = ganite_described.TwoOutcomes(w)
    network(x)

    def outcomes(w):
        h = F.leaky_relu(dense(w, "body.0", x))
        heads = [dense(w, f"y{d}.1", F.leaky_relu(dense(w, f"y{d}.0", h))) for d in (0, 1)]
        return (torch.cat(heads, dim=1) * g).sum()

    assert_gradient(network.backward(g.clone()), outcomes, w)

    d, w = (g[:, :1] > 0).float(), stack([initial_block("critic", (4, 100, 1), stream)])

    def entropy(w):
        logit = dense(w, "critic.1", F.leaky_relu(dense(w, "critic.0", x)))
        return F.binary_cross_entropy_with_logits(logit, d)

    assert_gradient(ganite_described.discriminate(w, x, d, torch.tensor(1 / 9))[0], entropy, w)


def test_the_separate_arms_gradient():
    stream = torch.Generator().manual_seed(0)
    x, y = torch.randn(1, 3, 20, generator=stream), torch.randn(1, 1, 20, generator=stream)
    w, q = stack([separate.start(3, 1, 1)[0]]), torch.tensor([[0.7, 0.2]])

    def plain(w):
        phi, psi = dense(w, "phi.0", cosines(q, 1)).relu(), dense(w, "psi.0", x).relu()
        high, low = (
            dense(w, "g.2", dense(w, "g.1", dense(w, "g.0", psi * phi[..., [i]]).relu()).tanh())
            for i in (0, 1)
        )
        e = y[:, 0] - high[:, 1]
        terms = 0.3 * (y[:, 0] - high[:, 0]).abs() + 0.3 * (low[:, 1] - high[:, 1]).relu()
        return (terms + 0.4 * torch.maximum(0.7 * e, -0.3 * e)).mean()

    assert_gradient(separate.arm_gradient(w, x, y, torch.tensor(1 / 20), q), plain, w)


def test_dml_with_a_shared_treatment_model_is_plain_econml(tmp_path, monkeypatch):
    from econml.dml import CausalForestDML
    from sklearn.ensemble import RandomForestClassifier
    from xgboost import XGBRegressor

    from gente_study.methods.dml import dml_xgb

    monkeypatch.setenv(CACHE_VARIABLE, str(tmp_path))
    dml_xgb(sample("nonlinear"))  # fills the cache
    one, common = sample(), {"random_state": 232, "n_jobs": 1}
    boosting = {"learning_rate": 0.05, "subsample": 0.8, "colsample_bytree": 0.8}
    plain = CausalForestDML(
        model_y=XGBRegressor(n_estimators=300, max_depth=4, **boosting, **common),
        model_t=RandomForestClassifier(200, min_samples_leaf=5, **common),
        discrete_treatment=True,
        n_estimators=500,
        min_samples_leaf=5,
        **common,
    ).fit(one.train.y, one.train.d, X=one.train.x)
    np.testing.assert_allclose(dml_xgb(one), plain.effect(one.test.x), rtol=1e-10)


def test_grf_is_causal_forest_at_its_defaults(r_grf):
    from gente_study.methods.grf import grf
    from gente_study.r.session import call_r

    one = sample()
    plain = "function(x, y, d, z) predict(grf::causal_forest(x, c(y), c(d), seed = 232), z)[, 1]"
    expected = call_r(plain, one.train.x, one.train.y, one.train.d.astype(float), one.test.x)
    np.testing.assert_allclose(grf(one), expected, rtol=1e-12)


def test_the_stand_in_forest_learns_the_effect():
    from gente_study.methods.grf_econml import grf_econml

    one = sample(n=600)
    fit = grf_econml(one, intervals=True)
    assert error(fit["effect"], one) < 0.4 * one.test.theta.var()
    assert np.all((fit["lower"] <= fit["effect"]) & (fit["effect"] <= fit["upper"]))


def test_the_yardsticks_approach_their_limits():
    one = sample("interaction", n=100_000)
    assert error(baselines.least_squares(one), one) < 2e-4
    assert error(baselines.constant(one), one) == pytest.approx(1, rel=0.05)  # Var(x₁ x₂)


def test_the_study_scores_the_public_estimators():
    samples = [sample(n=120, seed=seed) for seed in (5, 6)]
    train, new = samples[1].train, samples[1].test.x
    model = AdaptiveGenTE(random_state=6).fit(train.y, train.d, train.x)
    scored = adaptive.adaptive(samples)[1]
    ours = scored["lower"], scored["upper"]
    np.testing.assert_allclose(ours, model.effect_interval(new), atol=1e-4)
    scored = gente.gente(samples, steps=20)[1]
    for output, quadrature in {"effect": "grid", "effect_mc": "monte_carlo"}.items():
        model = GenTE.published(n_steps=20, quadrature=quadrature).fit(train.y, train.d, train.x)
        np.testing.assert_allclose(scored[output], model.effect(new), atol=1e-5)

    model = GenTE(n_steps=20, random_state=6000, combine="sum").fit(train.y, train.d, train.x)
    scored = gente.default(samples, steps=20, combine="sum")[1]
    np.testing.assert_allclose(scored["effect"], model.effect(new), atol=1e-5)


def test_gentes_methods_give_quantile_effects_when_they_are_asked_for():
    plain = sample(n=120)
    asked = replace(plain, question={"quantiles": [0.25, 0.5]})
    for method in (gente.gente, gente.default):
        without, answers = method([plain, asked], steps=5, combine="sum")
        assert "quantile_effect" not in without and answers["quantile_effect"].shape == (60, 2)


@pytest.mark.parametrize(
    "settings, message",
    [
        ({"widht": 64}, "no setting 'widht'. It has fresh_seeds, .* width, "),
        ({"basis": "fourier"}, "basis must be 'cosine' or 'level'"),
        ({"fresh_seeds": "yes"}, "fresh_seeds must be True or False"),
    ],
)
def test_a_wrong_setting_of_gente_is_refused_before_any_fit(settings, message):
    gente.check_settings({"width": 64, "clip": None, "fresh_seeds": True})
    with pytest.raises(InputError, match=message):
        gente.check_settings(settings)
