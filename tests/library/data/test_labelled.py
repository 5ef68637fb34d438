"""Values with labels: the code is the value, and the label is for display."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from helpers import FIXTURES, people, read

from gente import InputError, load
from gente._data import roles
from gente._readers import statistical
from gente._readers.table import Request

CLEAN = people(60)
CODES = CLEAN.region.map({"north": 1, "south": 2, "Zürich": 3})
REGIONS = {1: "north", 2: "south", 3: "Zürich"}


@pytest.fixture(params=["dta", "sav"])
def saved(request, tmp_path):
    def save(frame, **labels):
        path = tmp_path / f"in.{request.param}"
        if request.param == "dta":
            frame.to_stata(path, write_index=False, version=118, value_labels=labels)
        else:
            pyreadstat.write_sav(frame, str(path), variable_value_labels=labels)
        return path

    return save


@pytest.mark.parametrize(
    ("labels", "options", "shown"),
    [
        ({0: "Waiting list", 1: "Course"}, [], "Course"),
        ({2: "No", 1: "Yes"}, [], "Yes"),
        ({1: "No", 0: "Yes"}, [], "Yes"),
        ({1: "Control", 0: "Drug"}, [], "Drug"),
        ({0: "M", 1: "F"}, [], "F"),
        ({1: "Old", 2: "New"}, ["--treated=2"], "New"),
        ({1: "Old", 2: "New"}, ["--treated=new"], "New"),
    ],
)
def test_the_treated_level(saved, labels, options, shown):
    data = read(saved(CLEAN.assign(d=np.array(list(labels))[CLEAN.d]), d=labels), *options)
    np.testing.assert_array_equal(data.treatment.values, CLEAN.d)
    assert data.treatment.levels.treated == shown


def test_an_unclear_treatment_is_refused(saved):
    with pytest.raises(InputError, match="--treated"):
        read(saved(CLEAN.assign(d=CLEAN.d + 1), d={1: "Old", 2: "New"}))
    with pytest.raises(InputError, match="more than one level"):
        read(saved(CLEAN.assign(d=CLEAN.d + 1), d={1: "2", 2: "1"}), "--treated=1")


@pytest.mark.parametrize(
    ("labels", "values"),
    [
        ({0: "Out of work", 1: "In work"}, [0, 1]),
        ({1: "Yes", 2: "No"}, [1, 0]),
        ({0: "Refused", 1: "Accepted"}, [0, 1]),
        ({1: "Declined", 2: "Same", 3: "Missing teeth"}, [1, 2, 3]),
        ({1: "Poor", 2: "Fair", 5: "Good"}, [1, 2, 5]),
    ],
)
def test_an_outcome_uses_its_codes_unless_they_say_yes_and_no(saved, labels, values):
    data = read(saved(CLEAN.assign(y=np.resize(list(labels), 60)), y=labels))
    np.testing.assert_array_equal(data.y, np.resize(values, 60))


def test_codes_for_no_answer_are_missing(saved):
    frame = CLEAN.assign(y=np.resize([1, 2, 9], 60), age=CLEAN.age.mask(CLEAN.index == 0, -8))
    path = saved(frame, y={1: "Yes", 2: "No", 9: "Not asked in this wave"}, age={-8: "Refused"})
    data = read(path)
    assert "'-8 = Refused' count as missing" in data.remarks[0]
    np.testing.assert_array_equal(data.y, [1, 0, np.nan] * 20)
    assert data.x[:, 0].min() >= 20


def test_labels_on_most_values_make_a_category(saved):
    labels = {
        "age": {int(CLEAN.age.max()): "or older"},
        "region": {1: "North", 2: "Other", 3: "Other"},
    }
    path = saved(CLEAN.assign(region=CODES), **labels)
    data = read(path)
    np.testing.assert_array_equal(data.x[:, 0], CLEAN.age)
    assert sorted(data.encoder.headings[2:]) == ["region: North", *["region: Other"] * 2]
    age, region = roles.read_training(path, roles.Roles("y", "d"), roles.Format())[1]
    assert "'age' is a number" in age and "'region' is a category" in region


def test_a_model_knows_a_level_by_its_code_or_its_label(saved):
    data = read(path := saved(CLEAN.assign(region=CODES), region=REGIONS))
    again = roles.read_covariates(path, data.encoder, roles.Format())[1]
    for frame in (again, CLEAN, CLEAN.assign(region=CODES)):
        np.testing.assert_array_equal(data.encoder.encode(frame), data.x)


def test_a_label_outranks_its_code_in_new_rows(saved):
    data = read(saved(CLEAN.assign(region=CODES), region=REGIONS))

    def encoded(labels):
        path = saved(CLEAN.assign(region=4 - CODES), region=labels)
        return data.encoder.encode(roles.read_covariates(path, data.encoder, roles.Format())[1])

    np.testing.assert_array_equal(encoded({4 - k: v for k, v in REGIONS.items()}), data.x)
    with pytest.raises(InputError, match="'region' has the model's codes, but none of its labels"):
        encoded({1: "a", 2: "b", 3: "c"})


@pytest.mark.parametrize("name", ["adaptive_categorical-v2", "paper-v1"])
def test_a_model_saved_earlier_predicts_from_the_labelled_file(saved, name):
    """Earlier releases gave a model the labels' text, as `CLEAN` holds it."""
    ages = pd.Categorical(CLEAN.age)
    labels = {"region": REGIONS, "age": dict(enumerate(map(str, ages.categories)))}
    path = saved(CLEAN.assign(region=CODES, age=ages.codes), **labels)
    model = load(FIXTURES / f"{name}.gente")
    frame = roles.read_covariates(path, model._fit.encoder, roles.Format())[1]
    np.testing.assert_array_equal(model.effect(frame), model.effect(CLEAN))


@pytest.fixture
def sas_file(tmp_path, monkeypatch):
    """No library writes a .sas7bdat, so a transport file stands in for one."""
    monkeypatch.setattr(pyreadstat, "read_sas7bdat", pyreadstat.read_xport)

    def read_with_catalogue(values, written):
        frame, path = pd.DataFrame({"sex": values}), tmp_path / "in.sas7bdat"
        pyreadstat.write_xport(frame, str(path), variable_format={"sex": written})
        (tmp_path / "formats.sas7bcat").write_bytes(b"damaged" * 200)
        return statistical.read_sas(path, Request([], lambda name: True))

    return read_with_catalogue


def test_a_damaged_catalogue_costs_only_the_labels(sas_file):
    table = sas_file([1.0, 2.0], "SEXF")
    assert "formats.sas7bcat cannot be read" in table.notes[0]
    assert list(table.cells.sex) == [1, 2] and table.labels == {}


def test_a_catalogue_that_damage_has_emptied_is_named(sas_file, monkeypatch):
    catalogue = SimpleNamespace(value_labels={})
    monkeypatch.setattr(pyreadstat, "read_sas7bcat", lambda path: (None, catalogue))
    table = sas_file([1.0, 2.0], "SEXF")
    assert "no formats were found in it" in table.notes[0] and table.labels == {}


@pytest.mark.parametrize(
    ("written", "values", "labels"),
    [
        *((name, [1.0], {"1": "Male"}) for name in ("SEXF", "SEXF8.", "SEXF8.2", "sexf8.")),
        ("$SEXF8.", ["F"], {"f": "Female"}),
        ("Q1F12.", [1.0], {"1": "Agree"}),
        ("BEST12.", [1.0], None),
    ],
)
def test_a_sas_format_has_its_labels_at_any_width(sas_file, monkeypatch, written, values, labels):
    # Some versions of pyreadstat end a catalogue's names with a point.
    formats = {"SEXF.": {1.0: "Male"}, "$SEXF.": {"F": "Female"}, "Q1F": {1.0: "Agree"}}
    catalogue = SimpleNamespace(value_labels=formats)
    monkeypatch.setattr(pyreadstat, "read_sas7bcat", lambda path: (None, catalogue))
    assert sas_file(values, written).labels.get("sex") == labels
