"""`gente replicate`: start Snakemake on the workflow that came with this package."""

import os
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path


def _snakefile() -> Path:
    packages = Path(__file__).resolve().parents[1]
    in_wheel = packages / "gente_study" / "_root" / "Snakefile"
    return in_wheel if in_wheel.exists() else packages.parent / "Snakefile"


def _spelt_out(word: str) -> list[str]:
    return (
        word.split("=", 1)
        if word.startswith("--config=")
        else ["--config" if word == "-C" else word]
    )


def replicate(preset: str, cores: int | None, out: Path | None, rest: Sequence[str]) -> int:
    """Snakemake works inside `out`, so nothing is written anywhere else."""
    folder = out or Path("results", preset)
    rest = [part for word in rest for part in _spelt_out(word)]
    # Snakemake keeps only its last --config, so ours joins the user's.
    if "--config" not in rest:
        rest.append("--config")
    place = rest.index("--config") + 1
    rest[place:place] = [f"preset={preset}", "results_dir=."]
    command = [sys.executable, "-m", "snakemake", *rest, "--snakefile", str(_snakefile())]
    command += ["--directory", str(folder), "--cores", str(cores or "all")]
    data = os.path.abspath(os.environ.get("GENTE_DATA") or "data/external")
    return subprocess.run(command, env=os.environ | {"GENTE_DATA": data}).returncode
