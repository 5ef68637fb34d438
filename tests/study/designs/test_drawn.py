"""The random studies' true values and oracle, and their table."""

import numpy as np
import pandas as pd
import pytest
from helpers import fake_run

from gente_study.designs.contract import draw
from gente_study.designs.drawn.factors import LEVELS, draw_factors
from gente_study.designs.drawn.study import random_study
from gente_study.methods.averages import oracle
from gente_study.runner import samples
from gente_study.studies.random_studies import random_studies


def test_the_oracles_errors_are_standard_normal_around_the_true_values(monkeypatch):
    monkeypatch.setattr("gente_study.designs.drawn.study._POPULATION", 12_000)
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
        {"method": "averages", "n": 2000, "seed": seeds, "ate_width": 3.0, "ate_coverage": 1.0}
    )
    records = pd.concat([ours, ours.assign(method="oracle", ate_width=2.0)], ignore_index=True)
    records.loc[0, ["ate_width", "ate_coverage"]] = np.nan
    table = random_studies(fake_run(random_studies=records)).data.set_index(["factor", "level"])
    assert table.ate["all", "all"] == 1 / 200 and (table.median_width == 1.5).all()
    assert len(table) == 1 + sum(len(set(levels)) for levels in LEVELS.values())
    assert table.modifier_slope["all", "all"] == 1  # the failed fit is the only one that was asked
    own = draw_factors(np.random.default_rng(0))._asdict().items()
    assert set(table.index[table.ate > 0]) == {("all", "all"), *own}


def test_samples_of_different_shapes_and_types_share_a_file(tmp_path, monkeypatch):
    monkeypatch.setattr("gente_study.designs.drawn.study._POPULATION", 3000)
    drawn = {seed: draw("random", random_study, 300, seed) for seed in range(20)}
    samples.write(tmp_path / "samples.parquet", drawn)
    for seed, read in samples.read([tmp_path / "samples.parquet"]).items():
        given = drawn[seed].train.observed
        assert read.train.observed.keys() == given.keys()
        for name, values in read.train.observed.items():
            np.testing.assert_array_equal(values, given[name], strict=True)
