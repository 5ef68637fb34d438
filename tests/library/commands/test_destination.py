"""An --out that cannot be written is refused before any file is read."""

import importlib
import os
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest

from gente._base.files import write_atomically
from gente._commands.files import check_destination
from gente._commands.main import main

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions")

NOBODY = 65534
# The inputs do not exist, so reading one first would give another error.
COMMANDS = {
    "fit": lambda out: ["fit", "absent.csv", "--outcome=y", "--treatment=d", f"--out={out}"],
    "predict": lambda out: ["predict", "absent.gente", "absent.csv", f"--out={out}/report.html"],
}


@contextmanager
def ordinary_user():
    """Permissions do not bind root, so root acts as another user, who may be unable to import."""
    if os.geteuid() != 0:
        yield
        return
    for module in (
        "_commands.fit",
        "_commands.predict",
        "_tables.effects",
        "_estimators.loading",
    ):
        importlib.import_module(f"gente.{module}")
    os.setresuid(NOBODY, NOBODY, 0)
    try:
        yield
    finally:
        os.setresuid(0, 0, 0)


@pytest.fixture
def folder(monkeypatch):
    """Unlike `tmp_path`, it is open to every user."""
    with tempfile.TemporaryDirectory() as name:
        Path(name).chmod(0o777)
        monkeypatch.chdir(name)
        yield Path.cwd()


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize(
    ("out", "locked", "mode", "words"),
    [
        ("out", "out", 0o555, "Cannot write in the folder {}: Permission denied."),
        ("out/new/deeper", "out", 0o555, "Cannot write in the folder {}: Permission denied."),
        ("out/new", "out", 0o000, "Cannot write in the folder {}: Permission denied."),
        ("out", "out/report.html", 0o444, "{} is read-only."),
    ],
)
def test_a_read_only_destination_is_refused(folder, capsys, command, out, locked, mode, words):
    with ordinary_user():
        (folder / "out").mkdir()
        (earlier := folder / "out" / "report.html").write_text("earlier")
        (folder / locked).chmod(mode)
        status = main(COMMANDS[command](folder / out))
        (folder / locked).chmod(0o755)
    (line,) = capsys.readouterr().err.splitlines()
    assert status == 2 and words.format(folder / locked) in line and "--out" in line
    assert sorted(folder.rglob("*")) == [earlier.parent, earlier]
    assert earlier.read_text() == "earlier"


def test_a_rewritten_file_keeps_its_permissions_and_its_link(tmp_path):
    (private := tmp_path / "private.csv").write_text("earlier")
    private.chmod(0o640)
    (link := tmp_path / "effects.csv").symlink_to(private)
    write_atomically(link, "later")
    assert link.is_symlink() and private.read_text() == "later"
    assert private.stat().st_mode & 0o777 == 0o640


def test_the_check_of_a_good_destination_leaves_nothing(folder):
    with ordinary_user():
        check_destination([Path("new/deeper/effects.csv"), Path("effects.csv")], [])
    assert not list(folder.iterdir())
