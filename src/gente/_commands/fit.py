"""`gente fit`: from a file to its report."""

import warnings
from argparse import Namespace
from collections.abc import Iterator
from typing import Any, cast

import numpy as np
import pandas as pd
from tqdm import tqdm

from gente._base.display import short
from gente._base.errors import DataWarning, InputError, warn
from gente._base.files import write_together
from gente._commands.console import notices_shown, progress
from gente._commands.files import check_destination, csv_bytes, file_format
from gente._data.names import listed
from gente._data.roles import Reading, Roles, identifiers, read_training
from gente._data.training import Training, check_training
from gente._data.treatments import Kind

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
        kind, clashing = "instrument" if options.instrument else "two arms" if paper else "arms", []
    for name in clashing:
        if getattr(options, name) is not None:
            raise InputError(f"--{name} is for a treatment that has arms. Leave it out, or --dose.")
    if paper and kind != "two arms":
        raise InputError(f"The paper's estimator takes no --{kind}. Leave out --estimator.")
    return cast(Kind, kind)


def _assignment(data: Training) -> str:
    if data.dose:
        low, high = (_plain(value) for value in (data.dose.values.min(), data.dose.values.max()))
        return f"Dose: {data.names[1]}, from {low} to {high}."
    arms, d = (data.uptake.arms, data.uptake.taken) if data.uptake else (data.arms, data.d)
    control, *others = (f"{level} ({np.sum(d == arm):,} rows)" for arm, level in enumerate(arms))
    text = f"Treated: {data.treatment_name} = {', '.join(others)}. Control: {control}."
    if data.uptake:
        text += f" Instrument: {data.names[1]} = {data.arms.treated} against {data.arms.control}."
    return text


def _plain(value: float) -> str:
    return short(value).replace("−", "-").replace("∞", "infinity").replace("–", "not measured")


def _headlines(summary: dict[str, Any]) -> Iterator[str]:
    def line(what: str, *values: float) -> str:
        estimate, lower, upper = map(_plain, values)
        return f"{what} on {summary['outcome']}: {estimate} (95% interval {lower} to {upper})."

    if (kind := summary.get("kind", "two arms")) == "arms":
        for row in summary["average_effects"]:
            yield line(
                f"Average effect of {row['arm']}", row["estimate"], row["lower"], row["upper"]
            )
    else:
        what = {"dose": "Average effect of one unit", "instrument": "Compliers' average effect"}
        values = (summary[key] for key in ("ate", "ate_lower", "ate_upper"))
        yield line(what.get(kind, "Average effect"), *values)


def _announce(data: Training, options: Namespace) -> None:
    tqdm.write(_assignment(data))
    if options.lower_is_better and data.kind != "arms":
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
        data = check_training(inputs, kind=kind)
        _announce(data, options)
        x = _all_rows(data, inputs.X)

        begin("Fitting")
        # Imported only now, so that a fault in the file is reported without waiting for torch.
        from gente._estimators.analysis import analyse
        from gente._estimators.base import saved_bytes
        from gente._estimators.findings import find
        from gente._report.page import render
        from gente._report.summary import as_json, summarise

        rows = data, x, identifiers(sheet, data.encoder)
        analysis = (
            analyse(*rows, options.estimator, options.seed)
            if data.kind == "two arms"
            else find(*rows, options.seed, options.lower_is_better)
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
    print(*_headlines(summary), sep="\n")
    print(f"Open {outputs[-1]}. Beside it are {', '.join(_OUTPUTS[:-1])}.")
