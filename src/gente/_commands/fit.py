"""`gente fit`: from a file to its report."""

import warnings
from argparse import Namespace

import numpy as np
import pandas as pd
from tqdm import tqdm

from gente._base.display import short
from gente._base.errors import DataWarning, warn
from gente._base.files import write_together
from gente._commands.console import notices_shown, progress
from gente._commands.files import check_destination, csv_bytes, file_format
from gente._data.names import listed
from gente._data.roles import Reading, Roles, identifiers, read_training
from gente._data.training import Training, check_training

_OUTPUTS = "effects.csv", "summary.json", "model.gente", "report.html"


def read(options: Namespace) -> Reading:
    roles = Roles(*(getattr(options, role) for role in Roles._fields))
    return read_training(options.file, roles, file_format(options))


def _announce(data: Training, options: Namespace) -> None:
    tqdm.write(
        f"Treated: {data.names[1]} = {data.arms.treated} ({data.d.sum():,} rows). "
        f"Control: {data.arms.control} ({(1 - data.d).sum():,} rows)."
    )
    if gaps := [column.name for column in data.encoder.columns if column.had_missing]:
        warn(f"Some values are missing in {listed(gaps)}. Those rows are kept, with an indicator.")
    if options.estimator == "paper" and options.weights:
        warn("The paper's estimator ignores weights; the averages and the tests use them.")


def _all_rows(data: Training, covariates: pd.DataFrame) -> np.ndarray:
    """Only rows that were left out can hold what the fit did not meet, and that is no news."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        return data.x if data.used.all() else data.encoder.encode(covariates)


def fit(options: Namespace) -> None:
    outputs = [options.out / name for name in _OUTPUTS]
    check_destination(outputs, [options.file])
    with notices_shown() as notices, progress("Reading", stages=3) as begin:
        sheet, inputs, decisions = read(options)
        for decision in decisions:
            tqdm.write(decision)
        data = check_training(inputs)
        _announce(data, options)
        x = _all_rows(data, inputs.X)

        begin("Fitting")
        # Imported only now, so that a fault in the file is reported without waiting for torch.
        from gente._estimators.analysis import analyse
        from gente._estimators.base import saved_bytes
        from gente._report.page import render
        from gente._report.summary import as_json, summarise

        analysis = analyse(
            data, x, identifiers(sheet, data.encoder), options.estimator, options.seed
        )

        begin("Writing the report")
        design = {name: getattr(options, name) for name in ("cluster", "weights", "propensity")}
        summary = summarise(analysis, {"file": options.file.name} | design, notices)
        contents = (
            csv_bytes(analysis.effects),
            as_json(summary),
            saved_bytes(analysis.model),
            render(analysis, summary),
        )
        write_together(dict(zip(outputs, contents, strict=True)))
    ate, lower, upper = (
        short(summary[key]).replace("−", "-") for key in ("ate", "ate_lower", "ate_upper")
    )
    print(f"Average effect on {data.names[0]}: {ate} (95% interval {lower} to {upper}).")
    print(f"Open {outputs[-1]}. Beside it are {', '.join(_OUTPUTS[:-1])}.")
