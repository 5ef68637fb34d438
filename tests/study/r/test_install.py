"""The installer's own logic, with the solver and the downloads replaced."""

import re
from types import SimpleNamespace

import pytest
from helpers import ROOT
from rattler.exceptions import SolverError

from gente_study.errors import StudyError
from gente_study.r import folder, install


@pytest.fixture
def requests(tmp_path, monkeypatch):
    """What the solver was asked for. It finds no package named `absent`."""
    asked = []

    async def solve(channels, specs, **_):
        asked.append(specs)
        if "r-absent" in specs:
            raise SolverError("No candidates were found for r-absent.")
        return [SimpleNamespace(name=SimpleNamespace(source="r"), version=1, build=0, size=7e6)]

    async def download(*_, **__):
        pass

    monkeypatch.setenv("GENTE_R", str(tmp_path / "r"))
    monkeypatch.setattr(install.rattler, "solve", solve)
    monkeypatch.setattr(install.rattler, "install", download)
    monkeypatch.setattr(install, "_install_rpy2", lambda: None)
    return asked


def test_one_line_announces_a_download_and_nothing_is_installed_twice(requests, capsys):
    install.install(["BART"])
    install.install()
    assert requests == [[*folder.locked(), "r-bart"]]
    line = f"Downloading R with grf, r-bart from conda-forge (7 MB) into {folder.folder()}.\n"
    assert capsys.readouterr().out == line


def test_an_unknown_package_is_named_and_leaves_the_installation_usable(requests):
    install.install()
    with pytest.raises(StudyError, match="No candidates were found for r-absent"):
        install.install(["absent"])
    assert folder.receipt().exists()


def test_the_lock_gives_name_version_and_build_and_no_address():
    _, *lines = (ROOT / "envs" / "r-linux-x86_64.lock").read_text().splitlines()
    assert all(re.fullmatch(r"[\w.-]+ ==[\w.]+ \w+", line) for line in lines)
    assert {"r-base", "r-grf"} <= {line.split()[0] for line in lines}


def test_a_missing_pip_is_found_before_anything_is_downloaded(requests, monkeypatch):
    monkeypatch.setattr(install, "find_spec", lambda _: None)
    with pytest.raises(StudyError, match="ensurepip"):
        install.install()
    assert not requests
