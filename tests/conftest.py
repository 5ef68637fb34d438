import os

import pytest

from gente_study.runner.backend import why_no_grf


@pytest.fixture(scope="session")
def r_grf():
    if reason := why_no_grf():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(
            f"R's grf cannot be loaded: {reason}"
        )
