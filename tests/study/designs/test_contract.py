"""What a user's design may return, and what comes back from its samples' file."""

import numpy as np
import pandas as pd
import pytest

from gente_study.designs.contract import draw
from gente_study.errors import StudyError
from gente_study.runner import job, samples


def design(without="", **changes):
    def own(rng, n):
        x = rng.standard_normal((n, 2))
        drawn = {"x": x, "d": np.arange(n) % 2, "y": x[:, 1], "effect": x[:, 0]} | changes
        return {name: value for name, value in drawn.items() if name != without}

    return own


@pytest.mark.parametrize(
    ("own", "cause"),
    [
        (design(without="effect"), "returned no `effect`"),
        (design(y=np.zeros(39)), r"`y` with shape \(39,\), but `x` has 40 rows"),
        (design(effect=np.zeros((40, 1))), r"`effect` with shape \(40, 1\)"),
        (design(x=np.zeros(40)), r"`x` with shape \(40,\)"),
        (design(y=np.full(40, np.nan)), "`y` with 40 non-finite values"),
        (design(effect=np.inf), "`effect` with 1 non-finite"),
        (design(d=np.arange(40)), "`d` with values other than 0 and 1"),
        (design(x=[["a", "b"]] * 40), "`x` with values that are not numbers"),
        (design(group=np.arange(40)), "misspelling of `groups`"),
        (design(event=np.ones(40)), "no `horizon`"),
        (lambda rng, n: (1, 2), "returned a tuple"),
        (lambda rng, n: 1 / 0, "ZeroDivisionError"),
        (lambda rng, n, depth: {}, "depth"),
    ],
)
def test_a_fault_is_named_with_its_design(own, cause):
    with pytest.raises(StudyError, match=f"The design 'tree' .*{cause}"):
        draw("tree", own, 40, 1)


def test_samples_come_back_whole_from_a_file_that_any_tool_can_read(tmp_path):
    more = {"groups": np.repeat(list("abcd"), 10), "propensity": 0.5, "ate": 2}
    own = design(
        quantile_effect=np.ones((40, 3, 2)).cumsum(1), question={"quantiles": [0.5]}, **more
    )
    written = {r: draw("own", own, 40, 232 + r) for r in (3, 4)}
    samples.write(tmp_path / "own.parquet", written)
    found = samples.read([tmp_path / "own.parquet"])
    for half in ("train", "test"):
        np.testing.assert_equal(vars(getattr(found[4], half)), vars(getattr(written[4], half)))
    assert (found[4].seed, found[4].question, found[4].truth) == (
        236,
        {"quantiles": [0.5]},
        {"ate": 2},
    )
    frame = pd.read_parquet(tmp_path / "own.parquet")
    assert frame.effect.equals(frame.x1) and frame.y.dtype == "float64"
    assert frame.groupby(["replication", "held_out", "d"]).size().tolist() == [10] * 8


def test_a_damaged_file_of_samples_is_named(tmp_path):
    (tmp_path / "own.parquet").write_bytes(b"PAR1")
    with pytest.raises(StudyError, match=r"own\.parquet is truncated"):
        samples.read([tmp_path / "own.parquet"])


def test_only_an_oracle_sees_the_truth():
    sample, method = (
        draw("own", design(ate=1), 40, 1),
        {"function": "gente_study.methods.baselines:least_squares"},
    )
    assert "Only scoring sees the truth" in job.fit_samples(method, [sample])[0].failure
    assert not job.fit_samples(method | {"oracle": True}, [sample])[0].failure
    seen = sample.without_truth()
    assert seen.truth == seen.train.truth == seen.test.truth == {}
