"""A results folder, live or reference, as tables and figures see it."""

import json
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from gente_study.errors import StudyError
from gente_study.jobs.config import Config
from gente_study.jobs.provenance import FORMAT_VERSION
from gente_study.jobs.records import read_frame, select

FULL_SIZE = 100  # replications behind each published mean


def read_json(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(path.read_text(encoding="utf-8"))
    except FileNotFoundError:
        raise StudyError(f"{path} is missing: the run is not finished.") from None
    except ValueError as error:
        raise StudyError(f"{path} is truncated or damaged. Delete it and run again.") from error
    if content.get("format_version", 1) > FORMAT_VERSION:
        raise StudyError(f"{path} was written by a newer gente. Upgrade gente to read it.")
    return content


class Run:
    """With `finished`, everything comes from the merged records and the provenance alone."""

    def __init__(self, folder: str | Path, finished: bool = False) -> None:
        self.folder, self.finished = Path(folder), finished

    @cached_property
    def provenance(self) -> dict[str, Any]:
        return read_json(self.folder / "provenance.json")

    @cached_property
    def config(self) -> Config:
        return (
            self.provenance["config"] if self.finished else read_json(self.folder / "config.json")
        )

    @cached_property
    def records(self) -> pd.DataFrame:
        return read_frame(self.folder / "records.csv.gz")

    def study(self, name: str) -> pd.DataFrame:
        own = self.folder / "records" / f"{name}.csv.gz"
        return select(self.records if self.finished else read_frame(own), self.plan(name))

    def plan(self, name: str) -> Config:
        return self.config["studies"][name]

    def product(self, name: str) -> pd.DataFrame:
        return read_frame(self.folder / "products" / f"{name}.csv.gz")

    def label(self, method: str) -> str:
        return self.config["methods"][method].get("label", method)

    @property
    def small(self) -> bool:
        return self.config["replications"] < FULL_SIZE
