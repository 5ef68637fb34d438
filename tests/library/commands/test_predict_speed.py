"""What keeps `gente predict` quick must not change what it writes."""

import subprocess
import sys
from io import BytesIO

import numpy as np
import pandas as pd
from helpers import FIXTURES

from gente._base.spreadsheet import csv_bytes


def test_written_numbers_read_back_exactly_and_as_numbers_of_their_kind():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(
        {
            "any": rng.normal(size=600) * 10.0 ** np.arange(-300, 300),
            "whole": np.resize([0.0, -3.0, 1e15], 600),
            "odd": np.resize([np.nan, np.inf, -np.inf], 600),
            "code": np.arange(600) + 2**60,
            "flag": np.resize([True, False], 600),
        }
    )
    found = pd.read_csv(BytesIO(csv_bytes(table)))
    pd.testing.assert_frame_equal(found, table, check_exact=True)


def test_predict_imports_none_of_the_libraries_that_only_a_fit_needs(tmp_path):
    (tmp_path / "new.csv").write_text("age,income,region\n30,20000,south\n")
    arguments = ["predict", str(FIXTURES / "adaptive_scarce-v5.gente"), "new.csv", "--out", "e.csv"]
    program = f"import sys, gente._commands.main as m; m.main({arguments}); print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True)
    assert (tmp_path / "e.csv").exists(), done.stderr
    slow = {"sklearn", "scipy.stats", "scipy.optimize", "matplotlib", "openpyxl", "statsmodels"}
    assert not slow & set(done.stdout.decode().split())
