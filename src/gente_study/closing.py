"""What a run says at its end: the verdict, anything skipped or replaced, and where to look."""

import logging
from collections.abc import Callable, Sequence
from pathlib import Path

import pandas as pd

from gente_study.designs.download import why_missing
from gente_study.exhibits.run import FULL_SIZE
from gente_study.runner import backend
from gente_study.runner.cells import Config
from gente_study.studies.verdict import headline


def replacements(config: Config) -> list[str]:
    """What is known to be replaced before any job runs."""
    if not (reason := config["why_no_grf"]):
        return []
    advice = backend.ADVICE if config["grf"]["backend"] == "auto" else ""
    return [
        f"R's grf is not used ({reason}), so EconML's forest stands in for it under the name "
        f"grf_econml. That is a different estimator. {advice}".strip()
    ]


def _current(file: Path, sources: Sequence[Path]) -> bool:
    """A narrower target can leave the verdict of an earlier run behind."""
    return file.is_file() and all(s.stat().st_mtime <= file.stat().st_mtime for s in sources)


def _verdict(folder: Path, small: bool) -> list[str]:
    lines, config = [], list(folder.glob("config.json"))
    if _current(means := folder / "tables" / "verdict.csv", config):
        lines.append(headline(pd.read_csv(means)))
    if small and lines:
        caution = f"This run is too small to judge the paper: that takes {FULL_SIZE} replications."
        return [*lines, caution]
    if _current(claims := folder / "tables" / "claims.csv", config):
        counts = pd.read_csv(claims).verdict.value_counts()
        found = "; ".join(f"{verdict}: {count}" for verdict, count in counts.items())
        lines.append(f"Of the {counts.sum()} claims in its text, {found}.")
    return lines


def summary(config: Config) -> str:
    folder = Path(config["results_dir"]).resolve()
    lines = _verdict(folder, config["replications"] < FULL_SIZE) + replacements(config)
    statuses = [*folder.glob("data/*/status.json"), *folder.glob("stars/catalogue.json")]
    lines += filter(None, map(why_missing, statuses))
    report = folder / "report.html"
    if _current(report, [*folder.glob("tables/*"), *folder.glob("*.json")]):
        lines.append(f"The report is {report}")
    else:
        lines.append(f"The results are in {folder}")
    return "\n".join(["", "== Summary ==", *lines, ""])


class WhenUpToDate(logging.Handler):
    """Snakemake skips `onsuccess` when there is nothing to be done, and only logs that."""

    def __init__(self, action: Callable[[], None]) -> None:
        super().__init__()
        self.action = action

    def emit(self, record: logging.LogRecord) -> None:
        if record.getMessage().startswith("Nothing to be done"):
            self.action()
