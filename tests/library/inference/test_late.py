"""The ratio's interval, against the textbook's own test."""

import numpy as np
import pytest
from scipy import stats

from gente._inference.crossfit import CrossFit
from gente._inference.sampling import Sampling
from gente._kinds.instrument.late import InstrumentCrossFit


def two_stages(share, seed, n=2000):
    """A plain experiment, with each arm's own mean as its fit."""
    rng = np.random.default_rng(seed)
    z, hidden = np.arange(n) % 2, rng.standard_normal(n)
    d = np.where(rng.random(n) < abs(share), z == (share > 0), hidden > 0).astype(float)
    y, sampling = 2 * d + hidden, Sampling(np.ones(n), np.arange(n))

    def rows(values):
        means = np.array([[values[z == level].mean()] * n for level in (0, 1)])
        return CrossFit(values, z, 0 * z, np.full(n, 0.5), means, sampling, is_known=True)

    return y, d, z, InstrumentCrossFit(rows(y), rows(d))


@pytest.mark.parametrize("share", [0.6, 0.12, -0.12])
def test_the_limits_are_where_anderson_and_rubin_reject(share):
    y, d, z, stages = two_stages(share, seed=0)
    assert stages.late.value == pytest.approx(np.cov(y, z)[0, 1] / np.cov(d, z)[0, 1])
    for limit in stages.late.interval(0.05):
        left = y - limit * d
        assert stats.ttest_ind(left[z == 0], left[z == 1]).pvalue == pytest.approx(0.05, abs=0.004)


def test_a_useless_instrument_still_covers():
    limits = np.array([two_stages(0, seed, 200)[3].late.interval(0.05) for seed in range(200)])
    assert np.mean((limits[:, 0] < 2) & (limits[:, 1] > 2)) > 0.93
    assert np.isinf(limits).mean() > 0.9
