"""`gente replicate` and `./run`: start Snakemake on the workflow that came with this package."""

import os
import sys
from collections.abc import Sequence
from pathlib import Path

from gente._commands.launcher import launch


def _snakefile() -> Path:
    packages = Path(__file__).resolve().parents[2]
    in_wheel = packages / "gente_study" / "_root" / "Snakefile"
    return in_wheel if in_wheel.exists() else packages.parent / "Snakefile"


def _with_config(arguments: Sequence[str], *settings: str) -> list[str]:
    """Snakemake keeps only its last --config, so ours joins the user's."""
    words: list[str] = []
    for word in arguments:
        if word.startswith("--config="):
            words += word.split("=", 1)
        else:
            words.append("--config" if word == "-C" else word)
    if "--config" not in words:
        words.append("--config")
    place = len(words) - words[::-1].index("--config")
    return [*words[:place], *settings, *words[place:]]


def replicate(preset: str, cores: int | None, out: Path | None, rest: Sequence[str]) -> int:
    """Snakemake works inside `out`, so nothing is written anywhere else."""
    folder = out or Path("results", preset)
    arguments = _with_config(rest, f"preset={preset}", "results_dir=.")
    arguments += ["--snakefile", str(_snakefile()), "--directory", str(folder)]
    places = {
        "GENTE_DATA": os.path.abspath(os.environ.get("GENTE_DATA") or "data/external"),
        "GENTE_WORKING_FOLDER": os.getcwd(),
    }
    return launch([*arguments, "--cores", str(cores or "all")], folder, places)


def run_checkout(preset: str, *rest: str) -> int:
    """For `./run`, which shares Snakemake's folder with a plain `snakemake` in the checkout."""
    return launch(["--cores=all", *_with_config(rest, f"preset={preset}")], Path(), {})


if __name__ == "__main__":
    sys.exit(run_checkout(*sys.argv[1:]))
