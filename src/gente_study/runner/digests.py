"""Digests of files and of settings."""

import hashlib
import json
from pathlib import Path


def digest(*files: Path) -> str:
    """The sha256 of the files' bytes; empty if one is missing."""
    if not all(file.is_file() for file in files):
        return ""
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


def short_code(*settings: object) -> str:
    """Ten hex digits, for a file's name."""
    return hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()[:10]
