"""`gente fit`: from a file to its report."""

import json
from argparse import Namespace

import pandas as pd
from tqdm import tqdm

from gente._base.errors import InputError, warn
from gente._base.files import write_together
from gente._commands.console import notices_shown, progress
from gente._commands.files import check_destination, csv_bytes, file_format
from gente._data.files import Sheet, read_file
from gente._data.names import listed
from gente._data.training import Inputs, check_training

_OUTPUTS = "effects.csv", "summary.json", "model.gente", "report.html"


def _columns(sheet: Sheet, given: list[str] | None) -> list[str]:
    """Names from a repeatable, comma-separated option. A column's own name may hold a comma."""
    names: list[str] = []
    for text in given or []:
        names += (
            [text] if text in sheet.cells else [name for name in text.split(",") if name.strip()]
        )
    return list(dict.fromkeys(map(sheet.find, names)))


def _read_roles(options: Namespace) -> tuple[Sheet, pd.Series, pd.Series, pd.DataFrame]:
    sheet = read_file(options.file, [options.outcome, options.treatment], file_format(options))
    outcome, treatment = sheet.find(options.outcome), sheet.find(options.treatment)
    if outcome == treatment:
        raise InputError(f"{outcome!r} is given as both the outcome and the treatment.")
    covariates = _columns(sheet, options.covariates)
    if options.covariates is None:
        covariates = [name for name in sheet.cells if name not in (outcome, treatment)]
    excluded = _columns(sheet, options.exclude)
    covariates = [name for name in covariates if name not in excluded]
    names = list(dict.fromkeys([outcome, treatment, *covariates]))
    frame = sheet.take(names, [treatment, *_columns(sheet, options.categorical)])
    return sheet, frame[outcome], frame[treatment], frame[covariates]


def fit(options: Namespace) -> None:
    outputs = [options.out / name for name in _OUTPUTS]
    check_destination(outputs, [options.file])
    with notices_shown() as notices, progress("Reading", stages=4) as begin:
        sheet, outcome, treatment, covariates = _read_roles(options)
        data = check_training(Inputs(outcome, treatment, covariates, options.treated))
        tqdm.write(
            f"Treated: {treatment.name} = {data.arms.treated} ({data.d.sum():,} rows). "
            f"Control: {data.arms.control} ({(1 - data.d).sum():,} rows)."
        )
        if gaps := [column.name for column in data.encoder.columns if column.had_missing]:
            warn(
                f"Some values are missing in {listed(gaps)}. Those rows are kept, with "
                "an indicator."
            )
        begin("Fitting")
        # Imported only now, so that a fault in the file is reported without waiting for torch.
        from gente._estimators.analysis import analyse, effects_table
        from gente._estimators.base import fitted, saved_bytes
        from gente._report.page import render, summarise

        analysis = analyse(data, options.estimator, options.seed)
        begin("Each row's effects")
        effects, used = (
            effects_table(fitted(analysis.model), covariates, sheet),
            data.used.to_numpy(),
        )
        effects = effects.assign(used_in_fit=used, effect_out_of_fold=effects.effect)
        effects.loc[used, "effect_out_of_fold"] = analysis.held_out.effect.to_numpy()
        begin("Checks and report")
        names = {"file": options.file.name, "outcome": outcome.name, "treatment": treatment.name}
        summary = summarise(analysis, effects, names)
        summary["notices"] = notices
        page = render(analysis, covariates, effects, summary)
        contents = (
            csv_bytes(effects),
            json.dumps(summary, indent=1) + "\n",
            saved_bytes(analysis.model),
            page,
        )
        write_together(dict(zip(outputs, contents, strict=True)))
    from gente._estimators.diagnostics import short

    ate, lower, upper = (
        short(summary[key]).replace("−", "-") for key in ("ate", "ate_lower", "ate_upper")
    )
    print(f"Average effect on {outcome.name}: {ate} (95% interval {lower} to {upper}).")
    print(f"Open {outputs[-1]}. Beside it are {', '.join(_OUTPUTS[:-1])}.")
