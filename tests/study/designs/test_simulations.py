import numpy as np
import pytest
from helpers import paper_sample
from sklearn.model_selection import train_test_split
from sklearn.preprocessing import StandardScaler

from gente_study.designs import assignments, effects, noises, regimes
from gente_study.designs.paper import effect_terms, signal, whole
from gente_study.designs.splits import halves
from gente_study.exhibits.summary import published_means
from gente_study.runner.records import CELL


def test_a_sample_follows_the_protocol():
    rng = np.random.default_rng(240)
    x, beta = rng.standard_normal((200, 4)), 0.5 * rng.standard_normal(4)
    d = rng.binomial(1, 1 / (1 + np.exp(-x[:, :3] @ [0.3, -0.2, 0.1])))
    theta = 1 + x[:, 0] * x[:, 1]
    y = x @ beta + theta * d + 0.5 * rng.standard_normal(200)
    parts = train_test_split(x, y, theta, test_size=0.5, random_state=240, stratify=d)
    sample = paper_sample("interaction", 200, 4, 240)
    np.testing.assert_allclose(sample.test.x, StandardScaler().fit(parts[0]).transform(parts[1]))
    np.testing.assert_allclose(sample.train.y, parts[2])
    np.testing.assert_allclose(sample.test.theta, parts[5])


def test_the_split_is_scikit_learns_in_every_published_sample():
    cells = published_means()[CELL].drop_duplicates(["assignment", "n", "p"])
    for cell in [*cells.itertuples(index=False), ("linear", "strong_logit", "gaussian", 77, 3)]:
        for seed in range(232, 332):
            effect, assignment, noise, n, p = cell
            d = whole(np.random.default_rng(seed), n, effect, assignment, noise, p)["d"]
            rows = train_test_split(np.arange(len(d)), test_size=0.5, random_state=seed, stratify=d)
            assert all(map(np.array_equal, halves(d, seed), rows))


@pytest.mark.parametrize(
    ("effect", "value"),
    [("linear", 4.5), ("nonlinear", 9.5), ("interaction", 7), ("nonlinear_interaction", 13)],
)
def test_effect_shapes(effect, value):
    assert effect_terms(getattr(effects, effect), np.array([[2.0, 3.0]])).sum() == value


def test_assignment_mechanisms():
    x = np.array([[2.0, -1.0, 3.0]])
    assert assignments.rct(x) == 0.5
    assert assignments.linear_logit(x[:, :2]) == pytest.approx(1 / (1 + np.exp(-0.8)))
    assert assignments.nonlinear_logit(x) == pytest.approx(1 / (1 + np.exp(0.9)))
    assert assignments.trigonometric(x) == pytest.approx(0.5 + 0.4 * np.sin(2) * np.cos(1))


@pytest.mark.parametrize(
    ("law", "variance"), [("gaussian", 0.25), ("t3", 0.25), ("skewed", 0.25), ("mixture", 1.3975)]
)
def test_errors_have_mean_zero_and_the_stated_variance(law, variance):
    d = np.arange(400_000) % 2
    errors = getattr(noises, law)(np.random.default_rng(0), d, np.zeros(len(d)))
    for arm in (0, 1):
        assert errors[d == arm].mean() == pytest.approx(0, abs=0.01)
        assert errors[d == arm].var() == pytest.approx(variance, rel=0.1)


def test_snr_is_calibrated():
    n, parts = 100_000, (effects.nonlinear_interaction, assignments.linear_logit)
    noiseless = signal(np.random.default_rng(1), n, 3, *parts)["y"]
    y = whole(np.random.default_rng(1), n, "nonlinear_interaction", "linear_logit", "snr_0.5", 3)[
        "y"
    ]
    assert noiseless.var() / (y - noiseless).var() == pytest.approx(0.5, rel=0.02)


def test_the_quantile_regime_matches_its_closed_form():
    n, parts = 200_000, (effects.constant, assignments.linear_logit)
    drawn = regimes.quantile_heterogeneity(np.random.default_rng(7), n)
    d, y = drawn["d"][:n], drawn["y"][:n]
    shifted = y - signal(np.random.default_rng(7), n, 4, *parts)["y"] + d
    control, treated = (np.quantile(shifted[d == arm], regimes.LEVELS) for arm in (0, 1))
    np.testing.assert_allclose(drawn["profile_effect"][2], treated - control, atol=0.05)
