"""The second look's design, its tuning and its Bayesian causal forest."""

from functools import partial

import numpy as np
import pytest
from helpers import paper_sample

from gente_study.designs import rates
from gente_study.designs.contract import draw
from gente_study.methods import baselines, tuning


def test_the_field_has_its_variance_and_depends_only_on_the_relevant_covariates():
    design = partial(rates.field, dimension=1, p=3)
    firsts = [draw("field", design, 40, seed).test.theta[0] for seed in range(200)]
    assert (np.mean(firsts), np.var(firsts)) == pytest.approx((1, 1), abs=0.25)
    rows, wider = (draw("field", partial(design, p=p), 2000, 0).test for p in (3, 8))
    order = np.argsort(rows.x[:, 0])
    same = np.interp(wider.x[:, 0], rows.x[order, 0], rows.theta[order])
    np.testing.assert_allclose(same, wider.theta, atol=0.03)


def test_tuning_finds_the_true_effect_without_seeing_it_or_the_test_half(monkeypatch):
    def line(sample, slope):
        assert not sample.test.truth and len(sample.train.y) in (100, 200)
        return 1 + slope * sample.test.x[:, 0]

    monkeypatch.setattr(baselines, "line", line, raising=False)
    samples = [paper_sample(n=400, seed=seed).without_truth() for seed in (1, 2)]
    for one in samples:
        one.test.y[:] = np.nan
    answers = tuning.tuned(samples, "baselines:line", False, {"slope": [-1, 1, 3]})
    assert [one["chosen"] for one in answers] == [1, 1]
    np.testing.assert_allclose(answers[1]["effect"], 1 + samples[1].test.x[:, 0])


def test_the_bayesian_causal_forest_learns_the_effect():
    pytest.importorskip("stochtree")
    from gente_study.methods.bcf import bcf

    sample = paper_sample(n=300)
    assert np.mean((bcf(sample) - sample.test.theta) ** 2) < 0.3 * sample.test.theta.var()
