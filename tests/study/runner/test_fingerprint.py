"""Which edits to a user's files change a function's fingerprint."""

from itertools import count

import pytest

from gente_study.runner import environment
from gente_study.runner import fingerprint as module

FILES = {
    "mine.py": '''"""A user's methods."""
import tools
from sklearn.linear_model import Ridge as Model
from tools import offset

RATES = {}
RATES["a"] = 0.1

def fit(sample: object, *, rate=None):
    """Fit."""
    label = f"{rate!r:>{RATES['a']}} {'quoted'}"
    return Model(), tools.scale(sample) + offset(), label  # a comment

def other():
    return 1

if __name__ == "__main__":
    print(other())
''',
    "tools.py": "def scale(x): return 2 * x\ndef offset(): return 3\ndef unused(): return 4\n",
}


@pytest.fixture
def after(tmp_path, monkeypatch):
    numbers = count()

    def fingerprint(old="", new=""):
        folder = tmp_path / str(next(numbers))
        folder.mkdir()
        for name, text in FILES.items():
            (folder / name).write_text(text.replace(old, new) if old else text)
        monkeypatch.setenv("GENTE_WORKING_FOLDER", str(folder))
        module._reachable.cache_clear()
        module._code_and_uses.cache_clear()
        return module.fingerprint("mine:fit")

    yield fingerprint
    module._reachable.cache_clear()
    module._code_and_uses.cache_clear()


@pytest.mark.parametrize(
    ("old", "new", "changes"),
    [
        ("2 * x", "5 * x", True),
        ("return 3", "return 6", True),
        ("Ridge as", "Lasso as", True),
        ("= 0.1", "= 0.2", True),
        ("rate=None", "rate=0", True),
        ("return 4", "return 7", False),
        ("return 1", "return 8", False),
        ('"""Fit."""', "", False),
        (": object", "", False),
        ("a comment", "another", False),
        ("print(other())", "pass", False),
    ],
)
def test_only_an_edit_that_the_function_can_reach_counts(after, old, new, changes):
    assert (after() != after(old, new)) is changes


def test_the_fingerprint_does_not_depend_on_the_version_of_python(after):
    assert after() == "f4f693b016"  # as Python 3.11, 3.12 and 3.13 each give it


def test_a_conda_environment_gets_our_packages_and_no_other(tmp_path):
    for _ in range(2):
        folder = environment.linked_packages(tmp_path)
    assert sorted(file.parent.name for file in folder.glob("*/__init__.py")) == [
        "gente",
        "gente_study",
    ]
