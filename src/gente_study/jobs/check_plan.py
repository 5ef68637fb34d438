"""What the check recomputes."""

import json
import random
from pathlib import Path

from gente_study.errors import StudyError
from gente_study.jobs.config import Config, available
from gente_study.jobs.plan import fit_file


def _reference_config(config: Config) -> Config:
    path = Path(config["reference_dir"]) / "provenance.json"
    try:
        return json.loads(path.read_text(encoding="utf-8"))["config"]
    except (OSError, ValueError, KeyError) as error:
        raise StudyError(f"There is no reference run to check: {path} cannot be read.") from error


def headlines(config: Config) -> dict[str, str]:
    return {method: cell for method, cell in config["check"]["headlines"].items() if cell}


def check_files(config: Config) -> list[str]:
    """Each method's headline cell whole, and a few replications of a few of its other cells."""
    stored, settings, files = _reference_config(config), config["check"], []
    folder, total = "check/fits", stored["replications"]
    count = min(settings["sampled_replications"], total)
    for method, headline in headlines(config).items():
        if available(config, method) != method:
            continue
        files.append(fit_file(config, folder, method, headline, range(total)))
        if "fit" in config["methods"][method]:
            continue  # its fit is sampled under the other name
        studies = [study for study in stored["studies"].values() if method in study["methods"]]
        others = sorted({cell for study in studies for cell in study["cells"]} - {headline})
        rng = random.Random(method)
        for cell in rng.sample(others, min(settings["sampled_cells"], len(others))):
            first = rng.randrange(total - count + 1)
            files.append(fit_file(config, folder, method, cell, range(first, first + count)))
    return list(dict.fromkeys(files))
