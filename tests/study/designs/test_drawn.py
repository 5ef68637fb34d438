"""The random studies' true values and oracle, what gente is asked, and their table."""

from dataclasses import replace
from functools import partial
from itertools import count

import numpy as np
import pandas as pd
import pytest
from helpers import fake_run

from gente_study.designs.contract import draw
from gente_study.designs.drawn import study
from gente_study.designs.drawn.study import random_study
from gente_study.designs.drawn.treated import treat
from gente_study.designs.drawn.units import LEVELS, draw_factors, draw_units
from gente_study.methods.averages import gente, oracle
from gente_study.runner import samples
from gente_study.scoring import score
from gente_study.studies.random_studies import random_studies


@pytest.fixture(autouse=True)
def small_population(monkeypatch):
    monkeypatch.setattr(study, "_POPULATION", 12_000)


def seed_with(**levels):
    """The first seed whose study has these levels of its factors."""
    drawn = (draw_factors(np.random.default_rng(seed), 2000)._asdict() for seed in count())
    return next(seed for seed, factors in enumerate(drawn) if levels.items() <= factors.items())


def sample_with(n=200, complication="none", **levels):
    return draw("random", partial(random_study, complication=complication), n, seed_with(**levels))


def scored(answers, sample):
    return score({name: np.asarray(value, float) for name, value in answers.items()}, sample)


def test_the_oracles_errors_are_standard_normal_around_the_true_values():
    errors = []
    further = {name: [] for name in ("treated_mean", "ratio", "modifier_slope", "two_doses")}
    for seed in range(150):
        sample = draw("random", random_study, 800, seed)
        found = oracle(sample)
        errors += [
            (found[name] - sample.truth[name]) / (found[f"{name}_upper"] - found[name]) * 1.96
            for name in ("ate", "subgroup")
        ]
        for name in found.keys() & further.keys():
            margin = found[f"{name}_upper"] - found[name]
            further[name].append(abs(found[name] - sample.truth[name]) < margin)
    assert np.mean(errors) == pytest.approx(0, abs=0.25)
    assert np.std(errors) == pytest.approx(1, abs=0.2)
    assert all(np.mean(covers) > 0.85 for covers in further.values())


def test_the_table_counts_a_failed_fit_as_a_miss_at_its_own_levels():
    seeds = np.arange(200)
    ours = pd.DataFrame(
        {
            "design": "random_study",
            "method": "averages",
            "n": 2000,
            "seed": seeds,
            "ate_width": 3.0,
            "ate_coverage": 1.0,
        }
    )
    records = pd.concat([ours, ours.assign(method="oracle", ate_width=2.0)], ignore_index=True)
    records.loc[0, ["ate_width", "ate_coverage"]] = np.nan
    table = random_studies(fake_run(random_studies=records)).data.set_index(["factor", "level"])
    assert table.ate["all", "all"] == 1 / 200 and (table.median_width == 1.5).all()
    assert len(table) == 2 + sum(len(set(levels)) for levels in LEVELS.values())
    assert table.modifier_slope["all", "all"] == 1  # the failed fit is the only one that was asked
    own = draw_factors(np.random.default_rng(0), 2000)._asdict()
    assert set(table.index[table.ate > 0]) == {("all", "all"), *own.items()}


def test_the_true_quantile_effects_have_their_closed_form():
    levels = {"outcome": "normal", "effect": "constant", "rows": "300"}
    truth = sample_with(treatment="two arms", **levels).truth
    np.testing.assert_allclose([*truth["qte"], *truth["att_qte"], truth["tail_mean"]], 0.5)
    assert (truth["sd"], truth["att_sd"]) == pytest.approx((0, 0)) and truth["share"] < -0.05
    truth = sample_with(treatment="dose", **levels).truth
    gap = 0.5 * 2 * 1.5 * np.tanh(0.25)
    np.testing.assert_allclose(np.diff(truth["dose_quantiles"].reshape(2, 3), axis=0), gap)
    np.testing.assert_allclose(np.diff(truth["curve"]), gap)


def test_a_weak_instrument_has_few_compliers():
    sample = sample_with(2000, "weak_instrument", rows="2000", assignment="trial")
    z, d = sample.train.Z, sample.train.d
    assert sample.truth["compliers"] == 0.06 and abs(d[z == 1].mean() - d[z == 0].mean()) < 0.15


@pytest.mark.parametrize("complication", ["varying_scale", "missing_outcomes", "censored_times"])
def test_the_oracle_is_unbiased_with_a_complication(complication):
    errors = []
    for seed in range(60):
        sample = draw("random", partial(random_study, complication=complication), 2000, seed)
        found = oracle(sample)
        errors.append((found["ate"] - sample.truth["ate"]) / (found["ate_upper"] - found["ate"]))
    assert (np.mean(errors), np.std(errors)) == pytest.approx((0, 1 / 1.96), abs=0.2)


def test_outcomes_are_missing_at_random_and_survive_storage(tmp_path):
    sample = sample_with(2000, "missing_outcomes", rows="2000", structure="plain")
    samples.write(tmp_path / "samples.parquet", {0: sample})
    train = samples.read([tmp_path / "samples.parquet"])[0].train
    is_lost = np.isnan(train.y)
    assert 0.25 < is_lost.mean() < 0.42 and train.x[is_lost, 0].mean() > 0.15
    np.testing.assert_array_equal(train.y, sample.train.y)


def test_the_truths_about_times_are_those_of_the_times_before_censoring():
    levels = {"assignment": "trial", "structure": "plain", "treatment": "two arms"}
    seed = seed_with(effect="step", number_of_covariates="3", **levels)
    sample = draw("random", partial(random_study, complication="censored_times"), 300, seed)
    assert sample.keywords["horizon"] == 5 and 0.3 < sample.train.event.mean() < 0.7
    factors, rng = (
        draw_factors(np.random.default_rng(seed), 300, "censored_times"),
        np.random.default_rng(1),
    )
    uncensored = factors._replace(complication="none")
    rows = treat(rng, uncensored, draw_units(rng, uncensored, 400_000, 2, 0))
    control, treated = (rows.seen["y"][rows.d == arm] for arm in (0, 1))
    assert treated.clip(max=5).mean() - control.clip(max=5).mean() == pytest.approx(
        sample.truth["ate"], abs=0.02
    )
    gaps = [np.mean(treated > time) - np.mean(control > time) for time in study.TIMES]
    np.testing.assert_allclose(sample.truth["survival"], gaps, atol=0.01)


@pytest.mark.parametrize("treatment", ["three arms", "instrument", "few doses"])
def test_gente_answers_all_that_is_asked_and_a_wrong_truth_is_a_miss(treatment):
    levels = {"outcome": "normal", "structure": "plain", "number_of_covariates": "3"}
    sample = sample_with(150, treatment=treatment, effect="none", **levels)
    answers = gente(sample.without_truth())
    for name, truth in sample.truth.items():  # one interval in twenty misses, but not by its width
        lower, upper = answers[f"{name}_lower"], answers[f"{name}_upper"]
        assert ((2 * lower - upper <= truth) & (truth <= 2 * upper - lower)).all(), name
    wrong = replace(sample, truth={name: np.add(one, 99) for name, one in sample.truth.items()})
    found = scored(answers, wrong)
    assert np.mean([found[f"{name}_coverage"] for name in sample.truth]) < 0.2
    assert 0 <= answers["no_effect_p_value"] <= 1


def test_gentes_intervals_are_scored_in_a_study_with_two_arms():
    sample = sample_with(treatment="two arms")
    assert scored(gente(sample.without_truth(), paper=True), sample)["ate_coverage"] == 1


def test_the_table_keeps_power_apart_from_false_rejections_and_a_band_must_cover_everywhere():
    seeds = [seed_with(effect=effect) for effect in ("none", "step")]
    ours = {"design": "random_study", "method": "averages", "n": 2000, "seed": seeds}
    scores = {"ate_width": 1.0, "no_effect_rejects": [0, 1], "band_coverage": [1, 2 / 3]}
    table = random_studies(fake_run(random_studies=pd.DataFrame(ours | scores)))
    assert table.panels[2].rows[0] == ["No effect", "1", "0.0%", "1", "100.0%"]
    assert table.data.band[0] == 0.5


def test_samples_of_different_shapes_and_types_share_a_file(tmp_path, monkeypatch):
    monkeypatch.setattr("gente_study.designs.drawn.study._POPULATION", 3000)
    drawn = {seed: draw("random", random_study, 300, seed) for seed in range(20)}
    samples.write(tmp_path / "samples.parquet", drawn)
    for seed, read in samples.read([tmp_path / "samples.parquet"]).items():
        given = drawn[seed].train.observed
        assert read.train.observed.keys() == given.keys()
        for name, values in read.train.observed.items():
            np.testing.assert_array_equal(values, given[name], strict=True)
