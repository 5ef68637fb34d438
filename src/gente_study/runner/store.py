"""A job's result on disk."""

from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from gente._base.archive import DamagedArchive, read_archive, write_archive
from gente_study.errors import damaged, refuse_newer

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 2
Header = dict[str, Any]


class Fit(NamedTuple):
    """What a method answered for one sample, or why it failed."""

    answers: dict[str, np.ndarray]
    failure: str = ""


def write_arrays(path: Path, arrays: dict[str, Any], header: Header) -> None:
    write_archive(path, arrays, header | {"format_version": FORMAT_VERSION})


def read_arrays(path: Path) -> tuple[dict[str, np.ndarray], Header]:
    try:
        with path.open("rb") as file:
            arrays, header = read_archive(file)
    except DamagedArchive as error:
        raise damaged(path, ": only that job is recomputed") from error
    refuse_newer(path, header["format_version"], FORMAT_VERSION)
    return arrays, header


def read_tables(files: Iterable[str | Path]) -> "pd.DataFrame":
    """The tables that several jobs stored, one below the other."""
    import pandas as pd  # the fitting jobs are quicker without it

    return pd.concat(
        [pd.DataFrame(read_arrays(Path(file))[0]) for file in files] or [pd.DataFrame()]
    )


def write_fits(path: Path, fits: dict[int, Fit], header: Header) -> None:
    """Each answer is an array of its own, `REPLICATION/NAME`, since samples may differ in size."""
    arrays = {f"{r}/{name}": one for r, fit in fits.items() for name, one in fit.answers.items()}
    failures = [fit.failure for fit in fits.values()]
    write_arrays(path, arrays | {"replication": list(fits), "failure": failures}, header)


def read_fits(path: Path) -> tuple[dict[int, Fit], Header]:
    arrays, header = read_arrays(path)
    replications, failures = arrays.pop("replication").tolist(), arrays.pop("failure").tolist()
    answers: dict[int, dict[str, np.ndarray]] = defaultdict(dict)
    for key, values in arrays.items():
        if header["format_version"] == 1:  # it stacked each answer over the replications
            for replication, own in zip(replications, values, strict=True):
                answers[replication][key] = own
        else:
            number, _, name = key.partition("/")
            answers[int(number)][name] = values
    return {r: Fit(answers[r], one) for r, one in zip(replications, failures, strict=True)}, header
