"""Obtain outside data, and draw samples."""

from pathlib import Path
from typing import Any

from gente_study.designs.download import fetch, why_missing
from gente_study.errors import StudyError
from gente_study.runner import cells, plan, samples


def download(out: Path, *, analysis: str, files: list[list[Any]], digests: str) -> None:
    """Each of `files` is a local path, an address and a checksum."""
    fetch(out, analysis, {Path(local): (url, sha256) for local, url, sha256 in files})


def require_data(out: Path, *statuses: Path, rule: str) -> None:
    for reason in filter(None, map(why_missing, statuses)):
        raise StudyError(f"{reason} To try the download again, add --forcerun {rule}.")
    out.touch()


def generate(out: Path, status: Path | None = None, *, source: list[Any], digests: str) -> None:
    """`digests` stands for the files that the design declares, so that an edit reruns this job."""
    samples.write(out, samples.drawn(cells.Source(*source), plan.span_of(out), status))
