"""The config, its overrides, and the choice of GRF's backend."""

import pytest
import yaml
from helpers import FIXTURES

from gente_study.errors import StudyError
from gente_study.runner import backend, cells, config
from gente_study.runner.overrides import typed_overrides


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
        ({"treatments": {"three_arm": 1}}, "Did you mean 'three_arms'"),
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
    methods = {m for study in resolved["studies"].values() for m in study["methods"]}
    assert {m for m in methods if "grf" in m} == {
        "grf_econml",
        "grf_econml_intervals",
        "grf_econml_treatments",
    }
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


def sizes(resolved, study):
    counts = cells.counts(resolved["studies"][study])
    return {cells.source(resolved, cell).design: count for cell, count in counts.items()}


def test_the_config_of_release_0_2_plans_the_same_studies():
    released = yaml.safe_load((FIXTURES / "config-0.2.yaml").read_text())
    released["methods"]["least_squares"]["oracle"] = True
    today, then = config.planned({}), config.planned(released)
    # Its sizes still hold for the two studies that the random studies have since made smaller.
    average, nulls = (then["studies"].pop(name) for name in ("average_effect", "false_findings"))
    assert (average["replications"], len(nulls["cells"])) == (400, 11)
    assert set(today["studies"]["false_findings"]["cells"]) < set(nulls["cells"])
    # It also keeps its own methods and size for the two studies whose peers have since changed.
    adaptive, literature = (then["studies"].pop(name) for name in ("adaptive", "literature"))
    assert adaptive == today["studies"]["adaptive"] | {
        "methods": ["adaptive", "gente", "least_squares"]
    }
    assert literature == today["studies"]["literature"] | {
        "methods": released["literature"]["methods"],
        "replications": 8,
    }
    assert then["studies"] == {name: today["studies"][name] for name in then["studies"]}


def test_the_released_keys_size_their_studies():
    resolved = config.planned(
        {
            "preset": "quick",
            "regimes": {"samples": 3},
            "literature": {"samples": 4, "designs": ["hahn"], "methods": ["constant"]},
            "false_findings": {"samples": 6, "designs": ["clusters", "nie_wager_b"]},
            "distributions": {"population": {"count": 5}},
            "treatments": {"instrument": 7},
            "datasets": {"files": {"acic": 2}},
            "check": {
                "tasks": {"treatments": ["three_arms_grf_0"], "population_laws": ["count_0"]}
            },
        }
    )
    assert set(sizes(resolved, "regime_errors").values()) == {3}
    assert sizes(resolved, "literature") == {"hahn": 4}
    assert resolved["studies"]["literature"]["methods"] == ["constant"]
    assert sizes(resolved, "false_findings") == {"clusters": 6, "varying_effect": 3}
    assert sizes(resolved, "qte") == {"spread": 2, "count": 5}
    assert sizes(resolved, "arms_and_instrument") == {"instrument": 7}
    assert sizes(resolved, "datasets") == {"ihdp": 1, "acic": 2}
    checked = resolved["check"]["studies"]
    assert (checked["qte"], checked["curved_dose"]) == (["count"], [])
    assert checked["arms_and_instrument"] == ["three_arms", "grf_treatments"]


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
