"""The score on new rows, against EconML's, and what a scikit-learn Pipeline is told."""

import numpy as np
import pandas as pd
import pytest
from helpers import FIXTURES, confounded
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from gente import AdaptiveGenTE, ComplierGenTE, DataWarning, DoseGenTE, GenTE, InputError, load
from gente._estimands.r_score import r_score
from gente._inference.crossfit import ArmsCrossFit
from gente._inference.outcome import Outcome
from gente._inference.sampling import Sampling


def sample(n, seed, arms=2):
    x, d, noise = confounded(n, seed)
    d = d * np.random.default_rng(seed).integers(1, arms, n)
    return x[:, 0] + d * (1 + x[:, 1]) + noise, d, x


def econml_scorer(y, d, x, weight=None):
    from econml.score import RScorer

    models = {"model_y": LinearRegression(), "model_t": LogisticRegression()}
    scorer = RScorer(**models, discrete_treatment=True, cv=5, random_state=0)
    return scorer.fit(y, d, X=x, sample_weight=weight)


@pytest.fixture(scope="module", params=[2, 3])
def model(request):
    return AdaptiveGenTE(n_jobs=1).fit(*sample(400, 0, request.param))


def test_with_econmls_residuals_the_score_is_econmls(model):
    y, d, x = sample(500, 1, arms := len(model.arms_))
    weight = np.random.default_rng(0).lognormal(size=500)
    scorer = econml_scorer(y, d, x, weight)
    of_y, of_d = scorer.lineardml_.residuals_[:2]
    e = np.eye(arms)[d, 1:] - of_d
    e, means = np.vstack([1 - e.sum(1), e.T]), np.tile(y - of_y.ravel(), (arms, 1))
    sampling = Sampling(weight, np.arange(500))
    rows = ArmsCrossFit(y, d, d, e, means, sampling, False, None, None, 0, Outcome(y))
    cates = model.const_marginal_effect(x).reshape(500, -1)
    assert r_score(rows, cates) == pytest.approx(scorer.score(model), abs=1e-8)


def test_with_its_own_nuisances_it_is_close_to_econmls(model, tmp_path):
    y, d, x = sample(700, 2, len(model.arms_))
    model.save(tmp_path / "model.gente")
    found = load(tmp_path / "model.gente").score(y, d, x)
    assert found == pytest.approx(econml_scorer(y, d, x).score(model), abs=0.03) and found > 0.1
    assert model.score(y, d, x[:, [0, 2, 1]]) < 0  # it then follows a covariate that is noise


def test_the_rows_to_score_are_read_as_those_of_a_fit():
    def table(seed):
        y, d, x = sample(300, seed)
        frame = pd.DataFrame(x, columns=list("abc"), index=np.arange(300)[::-1])
        return frame.assign(y=y, arm=np.where(d, "mail", "none"), site=np.arange(300) // 10)

    old, new = table(0), table(1)
    model = GenTE(n_steps=100).fit(old.y, old.arm, old[list("abc")], treated="mail")
    new.loc[0, "y"] = np.nan
    with pytest.warns(DataWarning, match="1 of 300 rows"):
        assert model.score(new.y, new.arm, new, groups=new.site, sample_weight=new.site + 1) > 0
    with pytest.raises(InputError, match="lack 'mail'"):
        model.score(new.y, ["none"] * 300, new)
    with pytest.raises(InputError, match="indexes of Y and X disagree"):
        model.score(new.y, new.arm, new.sort_index())


@pytest.mark.parametrize("kind", ["dose", "instrument"])
def test_a_dose_and_an_instrument_have_no_score(kind):
    with pytest.raises(InputError, match="not for a dose, an instrument"):
        load(FIXTURES / f"{kind}-v3.gente").score(*sample(100, 0))


@pytest.mark.parametrize("kind", [GenTE, AdaptiveGenTE, DoseGenTE, ComplierGenTE])
def test_a_pipeline_is_told_what_fit_takes(kind):
    y, d, x = sample(100, 0)
    pipeline = make_pipeline(StandardScaler(), kind())
    for call in (
        lambda: pipeline.fit(x, y),
        lambda: pipeline.fit(x),
        lambda: pipeline.fit(x[:, :1], d),
        lambda: pipeline.fit(x, y, **{f"{kind.__name__.lower()}__T": d}),
        lambda: kind().fit(pd.DataFrame(x), y),
    ):
        with pytest.raises(InputError, match=r"fit\(Y, T, X\)"):
            call()


def test_so_is_a_pipeline_of_fitted_steps(model):
    y, _, x = sample(100, 0)
    pipeline = make_pipeline(StandardScaler().fit(x), model)
    for call in (lambda: pipeline.predict(x), lambda: pipeline.score(x, y)):
        with pytest.raises(InputError, match=r"fit\(Y, T, X\)"):
            call()
