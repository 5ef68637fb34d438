"""`gente fit`: from a file to its report."""

import json
import warnings
from argparse import Namespace

from tqdm import tqdm

from gente._base.errors import DataWarning, warn
from gente._base.files import write_together
from gente._commands.console import notices_shown, progress
from gente._commands.files import check_destination, csv_bytes, file_format
from gente._data.names import listed
from gente._data.roles import Reading, Roles, identifiers, read_training
from gente._data.training import check_training

_OUTPUTS = "effects.csv", "summary.json", "model.gente", "report.html"


def read(options: Namespace) -> Reading:
    roles = Roles(*(getattr(options, role) for role in Roles._fields))
    return read_training(options.file, roles, file_format(options))


def fit(options: Namespace) -> None:
    outputs = [options.out / name for name in _OUTPUTS]
    check_destination(outputs, [options.file])
    with notices_shown() as notices, progress("Reading", stages=4) as begin:
        sheet, inputs, decisions = read(options)
        for decision in decisions:
            tqdm.write(decision)
        outcome, treatment, covariates = inputs[:3]
        data = check_training(inputs)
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
        with warnings.catch_warnings():
            # Only rows that were left out of the fit can hold something that it did not meet.
            warnings.simplefilter("ignore", DataWarning)
            x = data.encoder.encode(covariates)
        used = data.used.to_numpy()
        effects = effects_table(fitted(analysis.model), x, identifiers(sheet, data.encoder))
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
