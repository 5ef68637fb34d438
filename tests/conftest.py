import os

import pytest

from gente_study.runner.backend import why_no_grf

# These files take longest. They start first, so that no worker is left alone with one at the end.
SLOW = "test_every_study.py", "test_manual.py", "test_workflow.py", "test_replicate.py"


def pytest_configure(config):
    config.option.loadscopereorder = False  # xdist would start with the files of most tests


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: item.path.name not in SLOW)


@pytest.fixture(scope="session")
def r_grf():
    if reason := why_no_grf():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(
            f"R's grf cannot be loaded: {reason}"
        )
