"""`gente fit`: from a file to its report."""

import re
from argparse import Namespace
from collections.abc import Callable
from typing import cast

import numpy as np
import pandas as pd
from tqdm import tqdm

from gente._base.display import printable
from gente._base.errors import InputError, collected, warn
from gente._base.files import write_together
from gente._checks.screening import Screened, screen
from gente._commands.console import notices_shown, progress
from gente._commands.files import check_destination, csv_bytes, file_format
from gente._commands.imports import lasting_imports
from gente._data.roles import Reading, Roles, as_number, identifiers, read_training
from gente._data.training import Training
from gente._data.treatments import Kind
from gente._inference.policy_terms import Terms, check_terms

_OUTPUTS = "effects.csv", "summary.json", "model.gente", "report.html"
_DESIGN_FLAGS = "cluster", "strata", "weights", "propensity"
_RULE_FLAGS = "cost", "budget", "depth"

_Stage = Callable[[str], None]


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
    if options.on != "all" and kind != "arms":
        whom = "A dose's curve is that of everyone" if options.dose else "A LATE is the compliers'"
        raise InputError(f"{whom}, so --on {options.on} does not apply. Leave it out.")
    return cast(Kind, kind)


def _number(options: Namespace, flag: str, example: str) -> float | None:
    if (text := getattr(options, flag)) is None:
        return None
    if re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+", text.strip().lstrip("+-")):
        raise InputError(f"--{flag} {text} is ambiguous. Write it with no comma, or with a point.")
    if (number := as_number(text)) is None or (flag == "cost" and "%" in text):
        raise InputError(f"--{flag} must be {example}; it is {text!r}.")
    return number


def _rule_terms(options: Namespace, kind: Kind) -> Terms | None:
    """None, unless a flag asks for a treatment rule."""
    if not (asked := [flag for flag in _RULE_FLAGS if getattr(options, flag) is not None]):
        return None
    if kind != "arms" or options.estimator == "paper":
        other = "--estimator paper" if kind == "arms" else f"--{kind}"
        raise InputError(
            f"--{asked[0]} asks for a treatment rule, which {other} does not give. Leave one out."
        )
    cost = _number(options, "cost", "a number in the outcome's units, such as 2.5") or 0
    budget = _number(options, "budget", "a share of the rows, such as 0.2 or 20%")
    try:
        return check_terms(cost, budget, options.depth, options.lower_is_better)
    except InputError as error:  # its message begins with the argument's name
        raise InputError(f"--{error}") from error


def _check_grouping(data: Training, name: str) -> None:
    if why := data.encoder.set_aside.get(name):
        raise InputError(f"--by takes covariates, and {name!r} was set aside: it is {why}.")


def _announce(data: Training, options: Namespace, terms: Terms | None) -> None:
    if options.lower_is_better and len(data.treatment.levels) <= 2 and not terms:
        warn(
            "--lower-is-better is for a treatment rule and for the best of several arms, so it "
            "changes nothing here."
        )


def _all_rows(sample: Screened, reading: Reading) -> tuple[np.ndarray, pd.DataFrame]:
    """The encoded covariates and the identifiers, of the rows in the fit and of the others."""
    data, rows = sample.data, slice(None) if sample.source is None else sample.source
    carried = identifiers(reading.sheet, data.encoder).iloc[rows]
    if data.used.all():
        return data.x, carried
    # Only rows that were left out can hold what the fit did not meet, and that is no news.
    with collected():
        return data.encoder.encode(reading.inputs.frame)[rows], carried


def _one_for_each_row(effects: pd.DataFrame, sample: Screened) -> pd.DataFrame:
    """If counts were expanded, the first copy stands for each row of the file."""
    if sample.source is None:
        return effects
    rows, firsts = np.unique(sample.source, return_index=True)
    return effects.iloc[firsts].assign(row=rows + 1)


def _outputs(
    options: Namespace, reading: Reading, sample: Screened, terms: Terms | None, begin: _Stage
) -> tuple[str, list[bytes | str]]:
    """The summary's text, and the contents of the files."""
    # Imported only now, so that a fault in the file is reported without waiting for torch.
    with lasting_imports():
        from gente._analysis.all_rows import effects_of_all_rows
        from gente._analysis.analysis import analyse
        from gente._analysis.policies import learn_policy
        from gente._analysis.study import Questions, Study
        from gente._estimators.base import fitted, saved_bytes
        from gente._estimators.choice import fit_for_command
        from gente._report.document import as_json
        from gente._report.page import render
        from gente._report.summary import Summary

    x, carried = _all_rows(sample, reading)
    model = fit_for_command(sample, options.estimator, options.seed, options.lower_is_better)
    fit = fitted(model)
    policy = learn_policy(fit, terms) if terms else None
    effects = effects_of_all_rows(fit, x, carried, policy)
    questions = Questions(options.on, reading.by, policy)
    analysis = analyse(Study(fit, questions, effects[fit.training_rows().used]))

    begin("Writing the report")
    file, estimator = options.file.name, type(model).__name__
    given = {"file": file, "estimator": estimator, "seed": model.random_state}
    given |= {name: getattr(options, name) for name in _DESIGN_FLAGS}
    given["cluster"] = options.cluster or fit.context.cluster  # the checks may have found them
    contents: list[bytes | str] = [
        csv_bytes(_one_for_each_row(effects, sample)),
        as_json(analysis, given, effects),
        saved_bytes(model, policy=policy),
        render(analysis, estimator, file),
    ]
    return Summary(analysis).text, contents


def fit(options: Namespace) -> None:
    paths, kind = [options.out / name for name in _OUTPUTS], _kind(options)
    terms = _rule_terms(options, kind)
    check_destination(paths, [options.file])
    with notices_shown(), progress("Reading", stages=3) as begin:
        reading = read(options)
        for decision in reading.decisions:
            tqdm.write(printable(decision))
        sample = screen(reading.inputs, kind, several_arms=options.estimator != "paper")
        for name in reading.by:
            _check_grouping(sample.data, name)
        _announce(sample.data, options, terms)

        begin("Fitting")
        summary, contents = _outputs(options, reading, sample, terms, begin)
        write_together(dict(zip(paths, contents, strict=True)))
    print(f"{summary}\n\nOpen {paths[-1]}. Beside it are {', '.join(_OUTPUTS[:-1])}.")
