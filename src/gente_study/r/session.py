"""Call an R function. R runs in a process of its own, so its libraries cannot clash with ours."""

import atexit
import os
import pickle
import subprocess
import sys
from functools import cache
from pathlib import Path
from typing import Any

from gente_study.r.folder import receipt, variables

_VERSIONS = """function() list(
  R = as.character(getRversion()),
  grf = if (isNamespaceLoaded("grf")) as.character(packageVersion("grf")) else character())"""
_PACKAGE_FILES = """function() vapply(
  loadedNamespaces(), function(name) system.file("DESCRIPTION", package = name), "")"""
# An option in the user's .Rprofile, such as grf.legacy.seed, would silently change the forests.
_NO_USER_FILES = dict.fromkeys(("R_PROFILE_USER", "R_ENVIRON_USER"), os.devnull)


class RError(Exception):
    """The R function stopped with an error, or it crashed R."""


class Session:
    """gente's own R where it is installed, and otherwise whichever R rpy2 finds."""

    def __init__(self, log: int | None = None) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", Path(__file__).with_name("worker.py")],
            env={**(variables() if receipt().exists() else os.environ), **_NO_USER_FILES},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
        )
        try:
            self.rpy2_version = self._answer()
        except RError as error:
            self.close()
            raise OSError(f"R did not start: {error}") from None

    def _answer(self) -> Any:
        assert self._process.stdout
        try:
            error, value = pickle.load(self._process.stdout)
        except EOFError:
            _shared.cache_clear()
            raise RError(f"R ended with status {self._process.wait()}") from None
        if error:
            raise RError(" ".join(error.split()))
        return value

    def call(self, source: str, *arguments: Any) -> Any:
        """Call the R function `source`. An array becomes a vector or matrix, and a dict a list."""
        assert self._process.stdin
        self._process.stdin.write(pickle.dumps((source, arguments)))
        self._process.stdin.flush()
        return self._answer()

    def close(self) -> None:
        self._process.communicate()


@cache
def _shared() -> Session:
    session = Session()
    atexit.register(session.close)
    return session


def call_r(source: str, *arguments: Any) -> Any:
    """`Session.call`, in the one session that this process keeps."""
    return _shared().call(source, *arguments)


def versions() -> dict[str, str]:
    """The versions of rpy2, R and grf, as far as this process has used them."""
    if not _shared.cache_info().currsize:
        return {}
    found = {name: value[0] for name, value in call_r(_VERSIONS).items() if value}
    return {"rpy2": _shared().rpy2_version} | found


def package_files() -> list[Path]:
    """The files that give the versions of the R packages that this process has loaded."""
    return [Path(f).resolve() for f in call_r(_PACKAGE_FILES)] if versions() else []


def files_read() -> list[str]:
    """The files that R has opened for this process, as by `source`, `read.csv` or `readRDS`."""
    return call_r("function() .gente_opened$files") if versions() else []
