import hashlib
import http.server
import json
import threading
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest
from helpers import DATA, needs_data
from study.forked import snakemake

from gente_study.designs import download
from gente_study.designs import stars as catalogue
from gente_study.exhibits import listing
from gente_study.exhibits.run import Run
from gente_study.runner.config import planned, resolve
from gente_study.runner.digests import digest
from gente_study.runner.stamps import Stamps
from gente_study.stars import fits, restrictions
from gente_study.stars.samples import samples
from gente_study.workflow import Jobs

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
        threading.Thread(target=running.serve_forever, args=[0.01], daemon=True).start()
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
    download.fetch(status, "It", {tmp_path / "Stars.csv": (f"{server}/{remote}", SHA256)})
    if reason:
        assert reason in download.why_missing(status)
        assert not status.with_name("Stars.csv").exists()
    else:
        assert status.with_name("Stars.csv").read_bytes() == CONTENT


def test_without_the_catalogue_results_are_marked_and_the_target_fails(tmp_path, server):
    settings = "--config", "results_dir=out", f"stars={{url: '{server}/absent'}}"
    targets = "out/tables/stars.md", "out/stars/required", "--keep-going"
    status, output = snakemake(tmp_path, *targets, *settings, "grf={backend: econml}")
    figures = [one for one in listing.EXHIBITS if one.is_figure and "stars" in one.targets]
    texts = [one.build(Run(tmp_path / "out")).texts[0].get_text() for one in figures]
    assert len(texts) == 5 and all(text.startswith("Not run") for text in texts)
    jobs = Jobs(resolve({"grf": {"backend": "econml"}}), Stamps(tmp_path), list)
    assert jobs.result("stars/required") in jobs.targets()["stars"]
    assert "Not run" in (tmp_path / "out" / "tables" / "stars.md").read_text()
    assert status != 0 and "no-data/Stars.csv" in output
    assert "The stellar analysis is not run" in output


@needs_data("Stars.csv")
def test_the_catalogues_counts(tmp_path):
    status = tmp_path / "catalogue.json"
    download.fetch(status, "It", {DATA / "Stars.csv": ("", planned({})["stars"]["sha256"])})
    stars = catalogue.observed(status)
    facts = restrictions.catalogue_facts(stars)
    names = "stars", "median_temperature", "in_uninformative_colour", "in_one_sided_class"
    assert [facts[name] for name in names] == [240, 5776, 232, 120]
    found = [
        (sample.train.x.shape[1], restrictions.outside_overlap(held_out.propensity).sum())
        for sample, held_out in samples(str(status))
    ]
    assert found == [(26, 120), (2, 0)]
    _, held_out = next(samples(str(status)))
    assert restrictions.outside_overlap(held_out.propensity_without_class).sum() == 110


def test_a_rounding_refit_moves_each_non_zero_covariate_by_one_unit():
    ((sample, _),) = samples(None)
    rows = replace(sample.train, x=np.array([[1.5, 0.0, -3.0]] * 50))
    moved = fits._rounded_otherwise(rows, 0).x - rows.x
    np.testing.assert_array_equal(abs(moved), [[2.0**-23, 0, 2.0**-22]] * 50)
    assert set(np.sign(moved[:, 0])) == {-1, 1}


def test_the_predictions_statistics():
    categories = ["Red Dwarf"] * 4 + ["Supergiant"] * 3
    stars = pd.DataFrame({"category": categories, "predicted": [-1, 0.5, 1, 20, 50, 400, 100]})
    found = restrictions._predictions(stars.assign(luminosity=100))
    assert (found["nonpositive_predictions"], found["dwarfs_near_one"]) == (1, 0.5)
    assert found["giants_factor"] == 2


def test_ihdp_is_downloaded_checked_and_fitted_or_else_left_out(tmp_path, server):
    rng = np.random.default_rng(0)
    d, x = np.arange(100) % 2, rng.normal(size=(100, 2))
    file = tmp_path / "served" / "ihdp_npci_1.csv"
    np.savetxt(file, np.column_stack([d, 3 * d, 0 * d, 0 * d, 0 * d + 1, x]), delimiter=",")

    def run(sha256):
        settings = {
            "results_dir": "out",
            "grf": {"backend": "econml"},
            "studies": {"datasets": {"methods": ["constant"], "designs": {"ihdp": 1, "acic": 0}}},
            "outside_data": {"ihdp": {"url": server, "sha256": {file.name: sha256}}},
        }
        (tmp_path / "own.yaml").write_text(json.dumps(settings))
        targets = "out/tables/adaptive_datasets.csv", "datasets", "--keep-going"
        return snakemake(tmp_path, *targets, "--configfile", tmp_path / "own.yaml")

    table = tmp_path / "out" / "tables" / "adaptive_datasets.csv"
    status, output = run(SHA256)
    assert status != 0 and "IHDP is not run: the download has the wrong checksum" in output
    assert "not run" in table.read_text()
    status, output = run(hashlib.sha256(file.read_bytes()).hexdigest())
    assert status == 0, output
    assert pd.read_csv(table).rmse.tolist() == pytest.approx([2])


@needs_data("ihdp")
@needs_data("acic2016")
@needs_data("sipp1991.dta")
def test_the_pinned_checksums_are_those_of_the_files():
    for data in planned({})["outside_data"].values():
        found = {name: digest(DATA / data["folder"] / name) for name in data["sha256"]}
        assert found == data["sha256"]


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
