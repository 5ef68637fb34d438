"""`gente replicate` and `./run`: start Snakemake on the workflow that came with this package."""

import os
import sys
from collections.abc import Sequence
from pathlib import Path

from gente._base.launch import FOLDER_VARIABLE, INSTALL_VARIABLE
from gente._commands.launcher import launch

_FITS_NOTHING = {"-n", "--dry-run", "--dryrun", "--lint", "--unlock"}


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


def _cores(cores: int | None, arguments: Sequence[str]) -> list[str]:
    """Every core, unless the user says otherwise with --cores, or with Snakemake's -c or -j."""
    if cores is None and any(word.startswith(("-j", "--jobs")) for word in arguments):
        return []
    return [f"--cores={cores or 'all'}"]  # it stands first, so that a later -c replaces it


def _permission_to_install(arguments: Sequence[str]) -> dict[str, str]:
    return {} if _FITS_NOTHING & set(arguments) else {INSTALL_VARIABLE: "1"}


def replicate(preset: str, cores: int | None, out: Path | None, rest: Sequence[str]) -> int:
    """Snakemake works inside `out`, so no result is written anywhere else."""
    folder = out or Path("results", preset)
    arguments = [*_cores(cores, rest), *_with_config(rest, f"preset={preset}", "results_dir=.")]
    arguments += ["--snakefile", str(_snakefile()), "--directory", str(folder)]
    places = {
        "GENTE_DATA": os.path.abspath(os.environ.get("GENTE_DATA") or "data/external"),
        FOLDER_VARIABLE: os.getcwd(),
    }
    return launch(arguments, folder, places | _permission_to_install(rest))


def run_checkout(preset: str, *rest: str) -> int:
    """For `./run`, which shares Snakemake's folder with a plain `snakemake` in the checkout."""
    arguments = [*_cores(None, rest), *_with_config(rest, f"preset={preset}")]
    return launch(arguments, Path(), _permission_to_install(rest))


if __name__ == "__main__":
    sys.exit(run_checkout(*sys.argv[1:]))
