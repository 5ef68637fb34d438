import hashlib
import http.server
import threading
from functools import partial

import numpy as np
import pandas as pd
import pytest
from helpers import DATA, needs_data, snakemake

from gente_study.designs import download
from gente_study.designs import stars as catalogue
from gente_study.jobs import restrictions
from gente_study.jobs.config import resolve
from gente_study.jobs.products import stars as fits

CONTENT = b"a catalogue"
SHA256 = hashlib.sha256(CONTENT).hexdigest()


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    served = tmp_path / "served"
    served.mkdir()
    (served / "good").write_bytes(CONTENT)
    (served / "altered").write_bytes(CONTENT + b"!")
    handler = partial(http.server.SimpleHTTPRequestHandler, directory=served)
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as running:
        threading.Thread(target=running.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{running.server_port}"
        running.shutdown()


@pytest.mark.parametrize(
    ("local", "remote", "reason"),
    [
        (CONTENT, "absent", None),
        (None, "good", None),
        (None, "altered", "download has the wrong checksum"),
        (b"edited", "absent", "Stars.csv has the wrong checksum and the download failed"),
    ],
)
def test_the_checksum_is_verified_either_way(tmp_path, server, local, remote, reason):
    if local:
        (tmp_path / "Stars.csv").write_bytes(local)
    status = tmp_path / "out" / "catalogue.json"
    download.fetch(tmp_path, f"{server}/{remote}", SHA256, status)
    if reason:
        assert reason in download.why_missing(status)
        assert not status.with_name("Stars.csv").exists()
    else:
        assert status.with_name("Stars.csv").read_bytes() == CONTENT


def test_without_the_catalogue_results_are_marked_and_the_target_fails(tmp_path, server):
    settings = "--config", "results_dir=out", f"stars={{url: '{server}/absent'}}"
    status, output = snakemake(tmp_path, "out/tables/stars.md", *settings)
    assert status == 0 and output.count("The stellar analysis is not run") == 1
    assert "Not run" in (tmp_path / "out" / "tables" / "stars.md").read_text()
    status, output = snakemake(tmp_path, "stars", *settings)
    assert status != 0 and "no-data/Stars.csv" in output


@needs_data("Stars.csv")
def test_the_catalogues_counts(tmp_path):
    status = tmp_path / "catalogue.json"
    download.fetch(DATA, "", resolve({})["stars"]["sha256"], status)
    stars = catalogue.observed(status)
    assert list(restrictions.catalogue_facts(stars).values()) == [240, 5776, 232, 120]
    found = [
        (sample.train.x.shape[1], restrictions.outside_overlap(held_out.propensity).sum())
        for sample, held_out in fits._samples(str(status))
    ]
    assert found == [(26, 120), (2, 0)]


def test_the_simulated_truth_is_the_laws():
    stars = catalogue.simulated(200_000)
    per_area = (stars.luminosity / stars.radius**2).groupby(stars.hot).mean()
    np.testing.assert_allclose(stars.truth / stars.radius**2, per_area[1] - per_area[0], rtol=0.01)
    found = restrictions.effect_statistics(
        stars.head(200).assign(effect=stars.truth, propensity=0.5)
    )
    assert (found["slope"], found["relative_rmse"]) == pytest.approx((2, 0))


@pytest.mark.parametrize(
    ("medians", "expected"),
    [
        ([1, 1, 1, 1e4, 1e5, 1e5], (True, True, True)),
        ([-1, 1, 1, 1e4, 1e5, 1e5], (False, True, True)),
        ([1, 1, 1, 1e6, 1e5, 1e5], (True, False, True)),
        ([1, 1, 1, 20, 30, 30], (True, True, False)),
    ],
)
def test_each_restriction_can_fail(medians, expected):
    classes = catalogue.COMPACT + catalogue.MIDDLE + catalogue.GIANT
    effect = np.repeat(medians, 20) * np.random.default_rng(0).uniform(0.5, 2, 120)
    stars = pd.DataFrame({"category": np.repeat(classes, 20), "effect": effect, "propensity": 0.5})
    found = restrictions.effect_statistics(stars)
    assert (found["positive"], found["ordered"], found["spans"]) == expected
