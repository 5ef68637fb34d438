"""The config, its overrides, and the choice of GRF's backend."""

import pytest

from gente_study.errors import StudyError
from gente_study.jobs import backend, config
from gente_study.jobs.overrides import typed_overrides


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ({"replicatons": 5}, "'replicatons'. Did you mean 'replications'"),
        ({"grf": {"bakend": "r"}}, "in grf: 'bakend'"),
        ({"grid": {"effect": ["liner"]}}, "effect 'liner'. Did you mean 'linear'"),
        ({"studies": {"snr": {"methods": ["genet"]}}}, "method 'genet'"),
        ({"studies": {"snr": {"cells_of": ["snr"]}}}, "from itself"),
        ({"methods": {"x": {"function": "baselines:konstant"}}}, "Did you mean 'constant'"),
        ({"preset": "fast"}, "preset 'fast'"),
        ({"replications": 0}, "replications"),
    ],
)
def test_a_bad_config_is_refused_by_name(override, message):
    with pytest.raises(StudyError, match=message):
        config.resolve(override)


def test_without_grf_the_stand_in_runs_under_its_own_name(monkeypatch):
    monkeypatch.setattr(backend, "why_no_grf", lambda: "no R")
    resolved = config.resolve({})
    methods = {
        m for s in (*resolved["studies"].values(), resolved["datasets"]) for m in s["methods"]
    }
    assert {m for m in methods if "grf" in m} == {"grf_econml", "grf_econml_intervals"}
    with pytest.raises(StudyError, match="install R"):
        config.resolve({"grf": {"backend": "r"}})


@pytest.mark.parametrize(
    ("text", "value"),
    [
        *((word, False) for word in ("False", "false", "no")),
        *((word, None) for word in ("null", "None", "~")),
        ("True", True),
        ("1e-3", 0.001),
        ("[1, 2.5, a]", [1, 2.5, "a"]),
        ("'False'", "False"),
        ("'007'", "007"),
    ],
)
def test_nested_overrides_have_a_config_files_types(text, value):
    found = typed_overrides({"methods": {"kept": 1}}, [f"methods={{m: {{label: 1, x: {text}}}}}"])
    assert found == {"methods": {"kept": 1, "m": {"label": "1", "x": value}}}
    assert type(found["methods"]["m"]["x"]) is type(value)


def test_a_folder_can_be_null_or_look_like_a_number():
    found = typed_overrides({}, ["results_dir=2024", "data_dir=null"])
    assert found == {"results_dir": "2024", "data_dir": None}


def test_the_reason_that_grf_does_not_load_is_kept(tmp_path, monkeypatch):
    (tmp_path / "rpy2.py").write_text("raise OSError('libR.so lacks R_getVar')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setenv("GENTE_R", str(tmp_path / "r"))
    reason = "R did not start: OSError: libR.so lacks R_getVar"
    assert backend.choose("auto", False) == ("econml", reason)
    with pytest.raises(StudyError, match="lacks R_getVar"):
        backend.choose("r", False)


def test_under_conda_the_host_is_not_probed(monkeypatch):
    monkeypatch.setattr(backend, "why_no_grf", lambda: "no R on the host")
    assert config.resolve({"grf": {"backend": "r"}}, in_conda=True)["grf"]["used"] == "r"


def test_a_missing_module_is_named_with_the_folder_that_was_searched(tmp_path, monkeypatch):
    monkeypatch.setenv("GENTE_WORKING_FOLDER", str(tmp_path))
    with pytest.raises(StudyError, match=f"'absent', that is neither in {tmp_path}"):
        config.resolve({"methods": {"x": {"function": "absent:fit"}}})
