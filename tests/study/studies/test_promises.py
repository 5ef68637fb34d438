"""The table of all aims shows the worst figure, and marks a miss."""

import numpy as np
import pandas as pd
import pytest

from gente_study.exhibits.aims import Aim
from gente_study.exhibits.layout import Marked


@pytest.mark.parametrize(
    ("found", "aim", "shown", "missed"),
    [
        ([0.99, 0.9], {"least": 0.9}, "90.0%", False),
        ([0.99, 0.89], {"least": 0.9}, "89.0%", True),
        ([0.01, 0.06], {"most": 0.065}, "6.0%", False),
        ([0.01, 0.07], {"most": 0.065}, "7.0%", True),
        ([0.99, np.nan], {"least": 0.9}, "failed", True),
        ([], {"most": 0.065}, "not run", True),
    ],
)
def test_the_worst_figure_is_held_against_the_aim(found, aim, shown, missed):
    cell = Aim("", pd.Series(found, dtype=float), **aim).cells()[-1]
    assert (cell, isinstance(cell, Marked)) == ("✗ " * missed + shown, missed)
