"""Install R and grf from conda-forge, and rpy2 from PyPI. It needs neither root nor conda.

rpy2 cannot be a plain dependency of gente, because pip fails to build it where there is no R.
"""

import asyncio
import json
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

import rattler
from filelock import FileLock
from rattler.exceptions import SolverError

from gente._base.files import write_atomically
from gente_study.errors import StudyError
from gente_study.r.folder import (
    CHANNEL,
    RPY2,
    UNLOCKED,
    folder,
    is_installed,
    locked,
    receipt,
    variables,
    wanted,
)


async def _solve(extras: Sequence[str]) -> list[rattler.RepoDataRecord]:
    """The locked builds where this machine and the further packages allow, or else the newest."""
    machine = rattler.VirtualPackage.detect()
    try:
        return await rattler.solve([CHANNEL], [*locked(), *extras], virtual_packages=machine)
    except SolverError:
        return await rattler.solve([CHANNEL], [*UNLOCKED, *extras], virtual_packages=machine)


async def _install_r(extras: Sequence[str]) -> None:
    records = await _solve(extras)
    present = {file.stem for file in folder().glob("conda-meta/*.json")}
    new = [one for one in records if f"{one.name.source}-{one.version}-{one.build}" not in present]
    megabytes = sum(one.size or 0 for one in new) / 1e6
    names = ", ".join(["R with grf", *extras])
    print(f"Downloading {names} from {CHANNEL} ({megabytes:.0f} MB) into {folder()}.", flush=True)
    receipt().unlink(missing_ok=True)
    with tempfile.TemporaryDirectory(dir=folder().parent) as downloads:
        await rattler.install(records, folder(), cache_dir=Path(downloads), show_progress=False)


def _install_rpy2() -> None:
    shutil.rmtree(folder() / "python", ignore_errors=True)
    pip = [sys.executable, "-m", "pip", "install", "--no-deps", "--target", folder() / "python"]
    done = subprocess.run([*map(str, pip), *RPY2], env=variables(), capture_output=True, text=True)
    if done.returncode:
        raise StudyError(f"pip could not install rpy2: {done.stderr.strip()[-300:]}")


def install(packages: Sequence[str] = ()) -> None:
    """Install what is missing. Further packages from earlier installations stay."""
    folder().parent.mkdir(parents=True, exist_ok=True)
    with FileLock(f"{folder()}.lock"):
        if is_installed(packages):
            return
        if not find_spec("pip"):
            raise StudyError("rpy2 needs pip, which this Python lacks. Run `python -m ensurepip`.")
        contents = wanted(packages)
        try:
            asyncio.run(_install_r(contents["extras"]))
        except Exception as error:  # rattler's errors have no common base
            raise StudyError(" ".join(str(error).split())) from error
        _install_rpy2()
        write_atomically(receipt(), json.dumps(contents))
