"""The map from latent quantile curves to outcomes."""

import numpy as np
from scipy.special import ndtri

from gente._base.disclosure import blurred
from gente._learners.conditional import QuantileCurves
from gente._learners.interpolate import LEVELS, at_levels
from gente._learners.support import Support

NORMAL = ndtri(LEVELS.clip(0.001, 0.999))


def test_a_placed_curve_has_its_mean_across_a_point_mass_and_a_gap():
    latent, values = np.array([[-900, -3, 0, 0, 1, 3, 900], [0, 0, 0, 10, 11, 90, 987.0]])
    support, rng = Support(latent=latent, values=values), np.random.default_rng(0)
    curves = rng.normal(0, 3, (50, 1)) + rng.uniform(0.05, 2, (50, 1)) * NORMAL
    means = np.append(0, rng.uniform(0, 10, 49) ** 2)
    fine = at_levels(support.placed(curves, means), LEVELS, (np.arange(20_000) + 0.5) / 20_000)
    np.testing.assert_allclose(support.observed(fine).mean(1), means, atol=2e-3)


def test_a_spread_is_in_the_outcomes_units():
    stretched = Support(latent=np.array([-50.0, 50]), values=np.array([-500.0, 500]))
    curves = QuantileCurves([np.outer([1, 3], NORMAL)], centre=7, support=stretched)
    np.testing.assert_allclose(curves.spreads(), [[10, 30]], rtol=0.02)


def test_blurred_values_tell_only_their_groups_means():
    values = 10.0 * np.arange(30)
    moved = values + np.tile([1, -2, 1], 10)
    np.testing.assert_allclose(blurred(moved), blurred(values))
    assert abs(blurred(values) - values).max() <= 10


def test_a_few_rare_amounts_are_rounded_and_the_ends_of_a_short_scale_stay():
    amounts = blurred(np.append(np.zeros(100), [83.17, 912.44, 12345.67]))
    np.testing.assert_array_equal(amounts[-4:], [0, 80, 900, 12000])
    scale = np.repeat([0.0, 1, 2, 3, 7], [50, 30, 10, 2, 1])
    np.testing.assert_array_equal(blurred(scale), scale)
