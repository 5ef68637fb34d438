"""Where things are: the workflow, in the checkout or inside the wheel, and the user's methods."""

import os
from pathlib import Path

from gente._base.launch import FOLDER_VARIABLE

OUR_PACKAGES = "gente", "gente_study"
_PACKAGE = Path(__file__).resolve().parent
SOURCE = _PACKAGE.parent
ROOT = _PACKAGE / "_root" if (_PACKAGE / "_root").is_dir() else SOURCE.parent


def working_folder() -> Path:
    """Where the user typed the command. `gente replicate` runs Snakemake in another folder."""
    return Path(os.environ.get(FOLDER_VARIABLE) or Path.cwd())
