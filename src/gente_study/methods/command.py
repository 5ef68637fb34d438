"""The command `gente fit`, run on a file as an analyst would run it."""

import io
import json
import tempfile
from contextlib import redirect_stderr, redirect_stdout
from importlib.metadata import entry_points
from pathlib import Path

import numpy as np

from gente_study.designs.sample import Sample

_ASKED = 2  # the command's exit status


def gente_fit(sample: Sample) -> dict[str, float]:
    """The installed command runs in this process, which spares every file its imports."""
    (command,) = entry_points(group="console_scripts", name="gente")
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "in.csv")).write_text(sample.question["file"], encoding="utf-8")
        arguments = ["fit", str(file), "--outcome=y", "--treatment=d", f"--out={folder}"]
        with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
            status = command.load()([*arguments, *sample.question["options"]])
        if status == _ASKED:
            return {"asked": 1, "ate_lower": -np.inf, "ate_upper": np.inf}
        summary = json.loads(Path(folder, "summary.json").read_text())
    lower, upper = summary["ate_lower"], summary["ate_upper"]  # null is unbounded
    return {
        "asked": 0,
        "ate_lower": -np.inf if lower is None else lower,
        "ate_upper": np.inf if upper is None else upper,
    }
