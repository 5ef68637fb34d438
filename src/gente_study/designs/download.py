"""Find or download outside data. Some has no stated licence, so none of it is committed."""

import hashlib
import http.client
import json
import sys
import urllib.request
from collections.abc import Mapping
from pathlib import Path

from gente._base.files import write_atomically
from gente_study.errors import StudyError

_LARGEST_FILE = 1 << 24  # bytes


def _obtain(local: Path, url: str, sha256: str | None) -> bytes:
    """The verified bytes. A file with no checksum in the config is never downloaded."""
    faults = []
    if local.is_file():
        content = local.read_bytes()
        if sha256 in (None, hashlib.sha256(content).hexdigest()):
            return content
        faults.append(f"{local} has the wrong checksum")
    if sha256 is None:
        raise StudyError(f"{local} is missing, and the config has no checksum for a download.")
    try:
        with urllib.request.urlopen(url, timeout=15) as response:
            content = response.read(_LARGEST_FILE)
        if hashlib.sha256(content).hexdigest() == sha256:
            return content
        faults.append("the download has the wrong checksum")
    except (OSError, ValueError, http.client.HTTPException) as error:
        faults.append(f"the download failed ({error})")
    raise StudyError(f"{' and '.join(faults)}. Save {url} as {local} and run again.")


def fetch(status: Path, analysis: str, files: Mapping[Path, tuple[str, str | None]]) -> None:
    """Put a verified copy of each file beside `status`, or say there why `analysis` is not run.

    `files` gives the address and the checksum for each place where a local copy may be.
    """
    missing, contents = None, hashlib.sha256()
    try:
        for local, (url, sha256) in files.items():
            status.with_name(local.name).unlink(missing_ok=True)
            contents.update(content := _obtain(local, url, sha256))
            write_atomically(status.with_name(local.name), content)
    except StudyError as error:
        missing = f"{analysis} is not run: {error}"
        print(missing, file=sys.stderr)
    write_atomically(status, json.dumps({"missing": missing, "sha256": contents.hexdigest()}))


def why_missing(status: Path) -> str | None:
    return json.loads(status.read_text(encoding="utf-8"))["missing"]
