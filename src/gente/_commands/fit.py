"""`gente fit`: from a file to its report."""

import warnings
from argparse import Namespace
from typing import cast

import numpy as np
import pandas as pd
from tqdm import tqdm

from gente._base.display import plain
from gente._base.errors import DataWarning, InputError, warn
from gente._base.files import write_together
from gente._commands.console import notices_shown, progress
from gente._commands.files import check_destination, csv_bytes, file_format
from gente._data.roles import Reading, Roles, identifiers, read_training
from gente._data.training import Training, check_training
from gente._data.treatments import Kind
from gente._readers.names import listed

_OUTPUTS = "effects.csv", "summary.json", "model.gente", "report.html"


def read(options: Namespace) -> Reading:
    roles = Roles(*(getattr(options, role) for role in Roles._fields))
    return read_training(options.file, roles, file_format(options))


def _kind(options: Namespace) -> Kind:
    """Options that cannot go together are refused, so that none is ignored."""
    paper = options.estimator == "paper"
    if options.dose:
        kind, clashing = "dose", ["instrument", "treated", "control", "propensity"]
    else:
        kind, clashing = "instrument" if options.instrument else "arms", []
    for name in clashing:
        if getattr(options, name) is not None:
            raise InputError(f"--{name} is for a treatment that has arms. Leave it out, or --dose.")
    if paper and kind != "arms":
        raise InputError(f"The paper's estimator takes no --{kind}. Leave out --estimator.")
    return cast(Kind, kind)


def _assignment(data: Training) -> str:
    name, arms, values = data.treatment
    if data.kind == "dose":
        return f"Dose: {name}, from {plain(values.min())} to {plain(values.max())}."
    counts = np.bincount(values)
    control, *others = (f"{level} ({counts[arm]:,} rows)" for arm, level in enumerate(arms))
    text = f"Treated: {name} = {', '.join(others)}. Control: {control}."
    if data.kind == "instrument":
        name, levels, _ = data.assignment
        text += f" Instrument: {name} = {levels.treated} against {levels.control}."
    return text


def _announce(data: Training, options: Namespace) -> None:
    tqdm.write(_assignment(data))
    if options.lower_is_better and len(data.treatment.levels) <= 2:
        warn("--lower-is-better picks the best of several arms, so it changes nothing here.")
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
    outputs, kind = [options.out / name for name in _OUTPUTS], _kind(options)
    check_destination(outputs, [options.file])
    with notices_shown() as notices, progress("Reading", stages=3) as begin:
        sheet, inputs, decisions = read(options)
        for decision in decisions:
            tqdm.write(decision)
        data = check_training(inputs, kind, several_arms=options.estimator != "paper")
        _announce(data, options)
        x = _all_rows(data, inputs.X)

        begin("Fitting")
        # Imported only now, so that a fault in the file is reported without waiting for torch.
        from gente._analysis.analysis import analyse
        from gente._estimators.base import fitted, saved_bytes
        from gente._estimators.choice import fit_for_command
        from gente._report.page import render
        from gente._report.summary import as_json, headlines, summarise

        inference, model = fit_for_command(
            data, options.estimator, options.seed, options.lower_is_better
        )
        analysis = analyse(data, inference, fitted(model), x, identifiers(sheet, data.encoder))

        begin("Writing the report")
        given = {
            "file": options.file.name,
            "estimator": type(model).__name__,
            "seed": model.random_state,
        }
        design = "cluster", "strata", "weights", "propensity"
        given |= {name: getattr(options, name) for name in design}
        summary = summarise(analysis, given, notices)
        contents = (
            csv_bytes(analysis.effects),
            as_json(summary),
            saved_bytes(model),
            render(analysis, summary),
        )
        write_together(dict(zip(outputs, contents, strict=True)))
    print(*headlines(summary), sep="\n")
    print(f"Open {outputs[-1]}. Beside it are {', '.join(_OUTPUTS[:-1])}.")
