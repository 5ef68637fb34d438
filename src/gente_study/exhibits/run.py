"""A results folder, live or reference, as tables and figures see it."""

import json
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from gente_study.errors import StudyError, damaged, refuse_newer
from gente_study.exhibits.names import pretty
from gente_study.runner.cells import Config
from gente_study.runner.provenance import FORMAT_VERSION
from gente_study.runner.records import read_frame, read_records, select

FULL_SIZE = 100  # replications behind each published mean


def read_json(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(path.read_text(encoding="utf-8"))
    except FileNotFoundError:
        raise StudyError(f"{path} is missing: the run is not finished.") from None
    except ValueError as error:
        raise damaged(path) from error
    refuse_newer(path, content.get("format_version", 1), FORMAT_VERSION)
    return content


class Run:
    """`left_out` names studies that the config has, but that have not been run."""

    def __init__(self, folder: str | Path, left_out: Sequence[str] = ()) -> None:
        self.folder, self.left_out = Path(folder), left_out
        self._studies: dict[str, pd.DataFrame] = {}

    @cached_property
    def provenance(self) -> dict[str, Any]:
        """Before release 0.3, one command made the whole run, which so describes each part."""
        stored = read_json(self.folder / "provenance.json")
        return {"parts": dict.fromkeys(("paper", "evidence"), stored)} | stored

    @cached_property
    def config(self) -> Config:
        """A reference keeps its config in its provenance alone. Before 0.3 it named no designs."""
        own = self.folder / "config.json"
        stored = read_json(own) if own.exists() else self.provenance["config"]
        return {"designs": {}, "outside_data": {}} | stored

    @cached_property
    def records(self) -> pd.DataFrame:
        """The records of all cells of the paper's design."""
        return read_records(self.folder / "records.csv.gz")

    def study(self, name: str) -> pd.DataFrame:
        if name not in self._studies:
            own = self.folder / "records" / f"{name}.csv.gz"
            records = read_records(own) if own.exists() else self.records
            self._studies[name] = select(records, self.config, name)
        return self._studies[name].copy()

    def timings(self, study: str) -> pd.DataFrame:
        return read_frame(self.folder / "timings" / f"{study}.csv.gz")

    def moments(self, study: str) -> pd.DataFrame:
        return read_frame(self.folder / "moments" / f"{study}.csv.gz")

    def plan(self, name: str) -> Config:
        return self.config["studies"][name]

    def product(self, name: str) -> pd.DataFrame:
        return read_frame(self.folder / "products" / f"{name}.csv.gz")

    def has_study(self, name: str) -> bool:
        return name in self.config["studies"] and name not in self.left_out

    def label(self, method: str) -> str:
        """Methods of one study that have the same label get their names too."""
        labels = {name: entry.get("label", name) for name, entry in self.config["methods"].items()}
        studies = [one["methods"] for one in self.config["studies"].values()]
        beside = {other for own in studies if method in own for other in own} - {method}
        is_shared = any(labels[other] == labels[method] for other in beside)
        return f"{labels[method]} ({method})" if is_shared else labels[method]

    def title(self, design: str) -> str:
        return self.config["designs"][design].get("label", pretty(design))

    @property
    def small(self) -> bool:
        return self.config["replications"] < FULL_SIZE
