"""`gente replicate` and `./run`: start Snakemake on the workflow that came with this package."""

import os
import sys
from argparse import ArgumentParser
from collections.abc import Sequence
from pathlib import Path

from gente._base.launch import FOLDER_VARIABLE, INSTALL_VARIABLE
from gente._commands.launcher import launch

_FITS_NOTHING = {"-n", "--dry-run", "--dryrun", "--lint", "--unlock"}
_BYTES_FOR_A_JOB = 1_250_000_000  # the whole run peaks at 2.5 GB on two cores
_MEMORY_LIMITS = "memory.max", "memory/memory.limit_in_bytes"  # in both versions of cgroups
_CONTAINER = Path("/sys/fs/cgroup")


def _root() -> Path:
    packages = Path(__file__).resolve().parents[2]
    in_wheel = packages / "gente_study" / "_root"
    return in_wheel if in_wheel.exists() else packages.parent


def _usable_cores() -> int:
    """As many as the machine, a container's quota and the memory all allow."""
    import joblib
    import psutil

    files = [_CONTAINER / name for name in _MEMORY_LIMITS]
    limits = [file.read_text().strip() for file in files if file.exists()]
    memory = min([psutil.virtual_memory().total, *map(int, filter(str.isdigit, limits))])
    return max(1, min(joblib.cpu_count(), memory // _BYTES_FOR_A_JOB))


def _arguments(cores: int | None, rest: Sequence[str], *settings: str) -> list[str]:
    """Ours stand first, so that the user's replace them, and none falls behind a `--`.

    Snakemake keeps only its last --config and its last --configfile, so each is given once.
    """
    parser = ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--config", "-C", nargs="*", action="extend", default=[*settings])
    parser.add_argument("--configfile", "--configfiles", nargs="+", action="extend", default=[])
    end = rest.index("--") if "--" in rest else len(rest)
    given, others = parser.parse_known_args(rest[:end])
    ours = ["--config", *given.config]
    ours += ["--configfile", *given.configfile] if given.configfile else []
    if cores or not any(word.startswith(("-j", "--jobs")) for word in others):
        ours.append(f"--cores={cores or _usable_cores()}")
    ours.append(f"--workflow-profile={_root() / 'profiles' / 'default'}")
    return [*ours, *others, *rest[end:]]


def _permission_to_install(arguments: Sequence[str]) -> dict[str, str]:
    return {} if _FITS_NOTHING & set(arguments) else {INSTALL_VARIABLE: "1"}


def replicate(preset: str, cores: int | None, out: Path | None, rest: Sequence[str]) -> int:
    """Snakemake works inside `out`, so no result is written anywhere else."""
    folder = out or Path("results", preset)
    places = [f"--snakefile={_root() / 'Snakefile'}", f"--directory={folder}"]
    arguments = _arguments(cores, rest, f"preset={preset}", "results_dir=.")
    variables = {FOLDER_VARIABLE: os.getcwd()} | _permission_to_install(rest)
    return launch([*places, *arguments], folder, variables)


def run_checkout(preset: str, *rest: str) -> int:
    """For `./run`, which shares Snakemake's folder with a plain `snakemake` in the checkout."""
    return launch(_arguments(None, rest, f"preset={preset}"), Path(), _permission_to_install(rest))


if __name__ == "__main__":
    sys.exit(run_checkout(*sys.argv[1:]))
