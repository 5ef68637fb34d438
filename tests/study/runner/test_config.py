"""The config, its overrides, and the choice of GRF's backend."""

import pytest

from gente_study.errors import StudyError
from gente_study.runner import backend, cells, config
from gente_study.runner.overrides import read_overrides, refuse_repeated_flags


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ({"replicatons": 5}, "'replicatons'. Did you mean 'replications'"),
        ({"grf": {"bakend": "r"}}, "in grf: 'bakend'"),
        ({"grid": {"effect": ["liner"]}}, "effect 'liner'. Did you mean 'linear'"),
        ({"studies": {"snr": {"methods": ["genet"]}}}, "method 'genet'"),
        ({"studies": {"snr": {"cells_of": ["snr"]}}}, "from itself"),
        ({"methods": {"x": {"function": "baselines:konstant"}}}, "Did you mean 'constant'"),
        ({"studies": {"own": {"methods": ["gente"], "designs": ["han"]}}}, "Did you mean 'hahn'"),
        ({"designs": {"own": {"function": "absent:tree"}}}, "design 'own' names a module"),
        ({"methods": {"own": {"function": "absent.R:fit"}}}, "absent.R, that does not exist"),
        ({"treatments": {"three_arms": 1}}, "Unknown config key 'treatments'"),
        ({"methods": {"gente": {"inputs": ["absent.csv"]}}}, "absent.csv, that is no file"),
        ({"methods": {"gente_mc": {"settings": {"steps": 1}}}}, "takes no `settings`"),
        ({"studies": {"appendix_peers": {"n": [100]}}}, "so it has no n"),
        ({"grid": {"n": [40]}}, "has n=40, but the method 'adaptive' needs 60"),
        ({"methods": {"gente": {"settings": {"widht": [8, 16]}}}}, "no setting 'widht'"),
        ({"preset": "fast"}, "preset 'fast'"),
        ({"replications": 0}, "replications"),
    ],
)
def test_a_bad_config_is_refused_by_name(override, message):
    with pytest.raises(StudyError, match=message):
        config.resolve(override)


@pytest.mark.parametrize(("asked", "stand_ins"), [("auto", 0), ("econml", 2)])
def test_without_grf_the_stand_in_runs_only_if_it_is_asked_for(monkeypatch, asked, stand_ins):
    monkeypatch.setattr(backend, "why_no_grf", lambda: "no R")
    resolved = config.resolve({"grf": {"backend": asked}})
    forests = {m for study in resolved["studies"].values() for m in study["methods"] if "grf" in m}
    assert len(forests) == stand_ins and all(name.startswith("grf_econml") for name in forests)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        *((word, False) for word in ("False", "false")),
        *((word, None) for word in ("null", "~")),
        ("1e-3", 0.001),
        ("no", "no"),
        ("[1, 2.5, a]", [1, 2.5, "a"]),
        ("'007'", "007"),
    ],
)
def test_a_value_has_one_type_in_a_file_and_on_the_command_line(tmp_path, text, value):
    (tmp_path / "own.yaml").write_text(f"methods: {{kept: {text}}}")
    found = read_overrides([tmp_path / "own.yaml"], [f"methods={{m: {{x: {text}}}}}"])
    assert repr(found) == repr({"methods": {"kept": value, "m": {"x": value}}})


def test_a_folder_can_be_null_or_look_like_a_number():
    found = read_overrides([], ["results_dir=2024", "data_dir=null"])
    assert found == {"results_dir": "2024", "data_dir": None}


def test_nothing_that_is_given_twice_is_dropped(tmp_path):
    (tmp_path / "own.yaml").write_text("methods: {a: 1}\nmethods: {b: 2}")
    with pytest.raises(StudyError, match='line 2: found duplicate key "methods"'):
        read_overrides([tmp_path / "own.yaml"], [])
    with pytest.raises(StudyError, match="--config is given twice"):
        refuse_repeated_flags(["-C", "a=1", "--cores=1", "--config=b=2"])


def test_the_reason_that_grf_does_not_load_is_kept(tmp_path, monkeypatch):
    (tmp_path / "rpy2.py").write_text("raise OSError('libR.so lacks R_getVar')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setenv("GENTE_R", str(tmp_path / "r"))
    reason = "R did not start: OSError: libR.so lacks R_getVar"
    assert backend.choose("auto", False) == ("none", reason)
    with pytest.raises(StudyError, match="lacks R_getVar"):
        backend.choose("r", False)


def test_under_conda_the_host_is_not_probed(monkeypatch):
    monkeypatch.setattr(backend, "why_no_grf", lambda: "no R on the host")
    assert config.resolve({"grf": {"backend": "r"}}, in_conda=True)["grf"]["used"] == "r"


def test_a_missing_module_is_named_with_the_folder_that_was_searched(tmp_path, monkeypatch):
    monkeypatch.setenv("GENTE_WORKING_FOLDER", str(tmp_path))
    with pytest.raises(StudyError, match=f"'absent', that is neither in {tmp_path}"):
        config.resolve({"methods": {"x": {"function": "absent:fit"}}})


def test_a_users_module_comes_before_ours_but_does_not_replace_our_methods(tmp_path, monkeypatch):
    monkeypatch.setenv("GENTE_WORKING_FOLDER", str(tmp_path))
    for name in ("baselines", "statistics"):
        (tmp_path / f"{name}.py").write_text("from elsewhere import constant")
    methods = config.planned({"methods": {"own": {"function": "baselines:constant"}}})["methods"]
    assert methods["own"]["function"] == "baselines:constant"
    assert methods["constant"]["function"] == "gente_study.methods.baselines:constant"
    with pytest.raises(StudyError, match=r"statistics\.py has the name of a module"):
        config.planned({"methods": {"own": {"function": "statistics:constant"}}})


def test_first_seed_applies_to_the_papers_cells_and_to_shared_ones():
    own = {"methods": ["constant"], "first_seed": 5000}
    studies = {"a": own | {"cells": [{"n": [50]}]}, "b": own | {"cells_of": ["snr", "applied"]}}
    resolved = config.planned({"studies": studies})
    for name in studies:
        first = cells.source(resolved, resolved["studies"][name]["cells"][0])
        assert (first.design, first.first_seed) == ("paper", 5000)


def test_a_list_sweeps_a_methods_setting_and_what_is_read_off_its_fit():
    settings = {"steps": [10, 20], "widths": [[1, 2]]}
    resolved = config.planned(
        {"methods": {"gente": {"function": "dml:dml_xgb", "settings": settings}}}
    )
    own = [resolved["methods"][m] for m in resolved["studies"]["separate_vs_joint"]["methods"][1:]]
    assert [one["settings"] for one in own[:2]] == [
        {"steps": n, "widths": [1, 2]} for n in (10, 20)
    ]
    assert [one["label"] for one in own[1:3]] == ["GenTE, steps=20", "GenTE (MC), steps=10"]
    assert resolved["methods"][own[3]["fit"]] == own[1]


def test_every_cell_of_a_sweep_has_a_name_of_its_own():
    settings = {"a": [-1, 1, 0.5, "x/y", "x y", [1, 2]], "b": {"c": 1}}
    resolved = config.planned(
        {
            "designs": {"own": {"function": "literature:hahn", "settings": settings}},
            "studies": {"own": {"designs": ["own"], "methods": ["constant"], "n": [50]}},
        }
    )
    found = [cells.source(resolved, cell).settings for cell in resolved["studies"]["own"]["cells"]]
    assert found == [{"a": a, "b": {"c": 1}} for a in settings["a"]]
