"""Calls to R, from a process that has already loaded NumPy and torch."""

import os

import numpy as np
import pytest
import torch  # noqa: F401 (it loads the system's C++ library, which conda-forge's R cannot use)

from gente_study.r.session import RError, call_r, versions


def test_vectors_matrices_and_lists_go_there_and_back(r_grf):
    x = np.arange(6.0).reshape(3, 2)
    source = "function(rows) list(sums = rowSums(rows$x) + rows$d, x = rows$x, gap = c(NA, 1L))"
    found = call_r(source, {"x": x, "d": np.array([0, 1, 0])})
    np.testing.assert_equal(found, {"sums": [1, 6, 9], "x": x, "gap": [np.nan, 1]})


def test_grf_loads_and_leaves_this_process_as_it_was(r_grf):
    before = dict(os.environ)
    call_r("function() { library(grf); print('noise on standard output'); 0 }")
    assert set(versions()) == {"rpy2", "R", "grf"} and dict(os.environ) == before


@pytest.mark.parametrize(
    ("source", "cause"), [("function() stop('no luck')", "no luck"), ("function() q()", "R ended")]
)
def test_an_error_or_a_crash_costs_one_call(r_grf, source, cause):
    with pytest.raises(RError, match=cause):
        call_r(source)
    assert call_r("function(a) a + 1", 1) == 2
