"""Find or download the star catalogue. It has no stated licence, so it is never committed."""

import hashlib
import http.client
import json
import sys
import urllib.request
from pathlib import Path

from gente._base.files import write_together

NAME = "Stars.csv"


def _obtain(local: Path, url: str, sha256: str) -> tuple[bytes | None, str]:
    """The verified bytes, or why there are none."""
    reasons = []
    if local.is_file():
        if hashlib.sha256(content := local.read_bytes()).hexdigest() == sha256:
            return content, ""
        reasons.append(f"{local} has the wrong checksum")
    try:
        with urllib.request.urlopen(url, timeout=15) as response:
            content = response.read(1 << 20)
    except (OSError, ValueError, http.client.HTTPException) as error:
        return None, " and ".join([*reasons, f"the download failed ({error})"])
    if hashlib.sha256(content).hexdigest() == sha256:
        return content, ""
    return None, " and ".join([*reasons, "the download has the wrong checksum"])


def fetch(data_dir: Path, url: str, sha256: str, status: Path) -> None:
    """Write `status`, and beside it a verified copy of the catalogue if one can be had."""
    local, copy = data_dir / NAME, status.with_name(NAME)
    content, reason = _obtain(local, url, sha256)
    if content is not None:
        write_together({copy: content, status: json.dumps({"missing": None})})
        return
    message = f"The stellar analysis is not run: {reason}. Save {url} as {local} and run again."
    print(message, file=sys.stderr)
    copy.unlink(missing_ok=True)
    write_together({status: json.dumps({"missing": message})})


def why_missing(status: Path) -> str | None:
    return json.loads(status.read_text(encoding="utf-8"))["missing"]
