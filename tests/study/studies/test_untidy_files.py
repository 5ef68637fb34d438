"""The study of untidy files: its method runs the command, and its table counts the outcomes."""

import numpy as np
import pandas as pd
from helpers import fake_run

from gente_study.designs import untidy
from gente_study.designs.contract import draw
from gente_study.methods.command import gente_fit
from gente_study.runner import samples
from gente_study.scoring import score
from gente_study.studies.untidy_files import untidy_files

SEEDS = {untidy.draw_pattern(np.random.default_rng(seed)): seed for seed in range(200)}


def test_every_pattern_is_drawn_and_its_file_survives_storage(tmp_path):
    assert SEEDS.keys() == {*untidy.FLAWED, *untidy.INNOCENT}
    drawn = {seed: draw("untidy", untidy.untidy_file, 300, seed) for seed in sorted(SEEDS.values())}
    samples.write(tmp_path / "samples.parquet", drawn)
    for seed, read in samples.read([tmp_path / "samples.parquet"]).items():
        assert read.question == drawn[seed].question


def test_the_command_asks_about_a_code_and_answers_despite_a_date():
    code, date = (
        draw("untidy", untidy.untidy_file, 300, SEEDS[pattern])
        for pattern in (untidy.code_in_the_outcome, untidy.confounding_date)
    )
    assert gente_fit(code)["asked"] == 1
    found = score(gente_fit(date), date)
    assert (found["asked"], found["ate_coverage"]) == (0, 1) and found["ate_width"] < 8


def test_a_miss_and_a_failed_fit_are_wrong_and_a_stop_is_not_right():
    seeds = [SEEDS[untidy.row_of_totals]] * 4 + [SEEDS[untidy.long_tail]]
    scores = {"asked": [1, 0, 0, np.nan, 1], "ate_coverage": [1, 1, 0, np.nan, 1]}
    data = untidy_files(fake_run(untidy_files=pd.DataFrame({"seed": seeds, **scores}))).data
    shares = data[data.pattern == "all"][["right", "asked", "wrong"]]
    assert shares.to_numpy().tolist() == [[0.25, 0.25, 0.5], [0, 1, 0]]
