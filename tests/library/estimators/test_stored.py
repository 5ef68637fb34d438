"""Files that releases have written, and files that no release wrote."""

import gzip
import io
import json
import pickle
import zipfile

import numpy as np
import pandas as pd
import pytest
from helpers import FIXTURES, everything

from gente import InputError, load
from gente._base import archive
from gente._storage.model_file import FORMAT_VERSION

MODELS = sorted(FIXTURES.glob("*.gente"))


def assert_answers_as_it_did(model, file):
    name, version = file.name.split(".")[0].split("-")
    expected = json.loads((FIXTURES / f"predictions-{version}.json").read_text())
    found = everything(model, pd.DataFrame(expected["rows"]))
    np.testing.assert_allclose(found, expected[name], rtol=1e-3, atol=1e-4)
    return found, pd.DataFrame(expected["rows"])


@pytest.mark.filterwarnings("ignore::gente.DataWarning")
@pytest.mark.parametrize("file", MODELS, ids=lambda file: file.stem)
def test_every_stored_model_answers_as_it_did_and_survives_a_new_save(file, tmp_path):
    model = load(file)
    found, rows = assert_answers_as_it_did(model, file)
    model.save(tmp_path / "again.gente")
    again = load(tmp_path / "again.gente")
    np.testing.assert_array_equal(everything(again, rows), found)
    for name in ("ate_", "ate_se_", "no_effect_p_value_", "n_used_", "treated_"):
        np.testing.assert_equal(getattr(again, name, None), getattr(model, name, None))


@pytest.mark.filterwarnings("ignore::gente.DataWarning")
@pytest.mark.parametrize("file", sorted(FIXTURES.glob("*.pickle.gz")), ids=lambda file: file.stem)
def test_stored_pickles_answer_as_they_did(file):
    model = pickle.loads(gzip.decompress(file.read_bytes()))
    assert_answers_as_it_did(model, file)
    if "adaptive" in file.name:
        assert model.get_params()["n_jobs"] == -1
        assert len(model.out_of_fold_) == model.n_used_
    if "paper" not in file.name:
        found = model.average_effect()[["estimate", "se"]].T.to_numpy().squeeze()
        # An average that is computed again follows today's method, and the stored one stays.
        assert np.all(abs(np.subtract(found, [model.ate_, model.ate_se_])) < model.ate_se_)


def test_every_version_has_a_fixture():
    versions = {int(file.stem.rpartition("-v")[2]) for file in MODELS}
    assert versions == set(range(1, FORMAT_VERSION + 1))


def keys(value):
    if isinstance(value, dict):
        for key, item in value.items():
            yield key
            yield from () if key in ("layers", "parameters") else keys(item)
    elif isinstance(value, list):
        yield from (key for item in value for key in keys(item))


def test_a_damaged_foreign_or_newer_file_is_refused(tmp_path):
    path = tmp_path / "model.gente"
    load(MODELS[0]).save(path)
    whole = path.read_bytes()
    arrays, header = archive.read_archive(io.BytesIO(whole))
    middle = whole.index(max(arrays.values(), key=np.size).tobytes(order="A")[:64])
    flipped = whole[:middle] + bytes([whole[middle] ^ 1]) + whole[middle + 1 :]
    pickled = io.BytesIO()
    np.savez(pickled, header=np.array([print], dtype=object))
    misfit = archive.archive_bytes(arrays | {"model/model/x_centre": np.zeros(17)}, header)
    cut = whole[: len(whole) // 2]
    for content in (b"", cut, flipped, pickle.dumps(header), pickled.getvalue(), misfit):
        path.write_bytes(content)
        with pytest.raises(InputError, match="damaged"):
            load(path)
    archive.write_archive(path, arrays, header | {"format_version": FORMAT_VERSION + 1})
    with pytest.raises(InputError, match="newer gente"):
        load(path)


def test_an_archive_that_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(archive, "UNPACKED_BYTES", 10**6)
    with zipfile.ZipFile(tmp_path / "small.gente", "w", zipfile.ZIP_DEFLATED) as small:
        small.writestr("header.npy", bytes(2 * 10**6))
    with pytest.raises(InputError, match="unpacks past the limit"):
        load(tmp_path / "small.gente")
