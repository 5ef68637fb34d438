"""`gente fit`: from a file to its report."""

import re
from argparse import Namespace
from collections.abc import Sequence
from typing import Any

from tqdm import tqdm

import gente
from gente._base.display import printable
from gente._base.errors import InputError, warn
from gente._base.files import OUTPUTS, write_together
from gente._base.schema import Document
from gente._commands.console import notices_shown, progress
from gente._commands.files import check_destination, file_format
from gente._data.roles import Roles, as_number, outcome_names, read_training
from gente._policy.terms import Terms, check_terms

_RULE_FLAGS = "cost", "budget", "depth"
_FLAGS = "dose", "instrument", "treated", "control", "propensity", "on", "doses", *_RULE_FLAGS
_ESTIMATOR_OF = {"dose": "DoseGenTE", "instrument": "ComplierGenTE"}  # the later flag decides
_NO_DOSE = "needs --dose, and no instrument."
_NO_RULE = "asks for a treatment rule, which {} does not give. Leave one out."
# The flags that an estimator does not take, and why.
_REFUSED: dict[str, dict[tuple[str, ...], str]] = {
    "AdaptiveGenTE": {("doses",): _NO_DOSE},
    "GenTE": {_RULE_FLAGS: _NO_RULE.format("--estimator paper"), ("doses",): _NO_DOSE},
    "DoseGenTE": {
        ("treated", "control", "propensity"): "is for a treatment that has arms. "
        "Leave it out, or --dose.",
        ("on",): "does not apply, because a dose's curve is that of everyone. Leave it out.",
        _RULE_FLAGS: _NO_RULE.format("--dose"),
    },
    "ComplierGenTE": {
        ("on",): "does not apply, because a LATE is the compliers'. Leave it out.",
        _RULE_FLAGS: _NO_RULE.format("--instrument"),
        ("doses",): _NO_DOSE,
    },
}


def _roles(options: Namespace) -> Roles:
    return Roles(*(getattr(options, role) for role in Roles._fields))


def read(options: Namespace, outcome: str, others: Sequence[str] = ()) -> Document:
    """The arguments of `fit` for one outcome. The `others` are no covariates."""
    roles = _roles(options)._replace(outcome=outcome, exclude=[*(options.exclude or ()), *others])
    arguments, decisions = read_training(options.file, roles, file_format(options))
    for decision in decisions:
        tqdm.write(printable(decision))
    horizon = _number(options, "horizon", "a time in the outcome's units, such as 365")
    return arguments | ({} if horizon is None else {"horizon": horizon})


def _is_given(options: Namespace, flag: str) -> bool:
    return getattr(options, flag) not in (None, False, "all" if flag == "on" else None)


def _estimator(options: Namespace) -> str:
    """The public class's name. Flags that cannot go together are refused, and not ignored."""
    flags = [flag for flag in _FLAGS if _is_given(options, flag)]
    name = "GenTE" if options.estimator == "paper" else "AdaptiveGenTE"
    for flag in filter(flags.__contains__, _ESTIMATOR_OF):
        if name == "GenTE":
            raise InputError(f"The paper's estimator takes no --{flag}. Leave out --estimator.")
        name = _ESTIMATOR_OF[flag]
    for refused, reason in _REFUSED.get(name, {}).items():
        for flag in filter(flags.__contains__, refused):
            raise InputError(f"--{flag} {reason}")
    return name


def _number(options: Namespace, flag: str, example: str) -> float | None:
    if (text := getattr(options, flag)) is None:
        return None
    if re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+", text.strip().lstrip("+-")):
        raise InputError(f"--{flag} {text} is ambiguous. Write it with no comma, or with a point.")
    if (number := as_number(text)) is None or (flag != "budget" and "%" in text):
        raise InputError(f"--{flag} must be {example}; it is {text!r}.")
    return number


def _rule_terms(options: Namespace) -> Terms | None:
    """None, unless a flag asks for a treatment rule."""
    if not any(_is_given(options, flag) for flag in _RULE_FLAGS):
        return None
    cost = _number(options, "cost", "a number in the outcome's units, such as 2.5") or 0
    budget = _number(options, "budget", "a share of the rows, such as 0.2 or 20%")
    try:
        return check_terms(cost, budget, options.depth, options.lower_is_better)
    except InputError as error:  # its message begins with the argument's name
        raise InputError(f"--{error}") from error


def _doses(options: Namespace) -> list[float | None] | None:
    if options.doses is None:
        return None
    doses = list(map(as_number, options.doses.split(",")))
    if len(doses) != 2 or None in doses or doses[0] == doses[1]:
        raise InputError(
            f"--doses takes two different doses, as in 0,2.5; it is {options.doses!r}."
        )
    return doses


def _folders(outcomes: Sequence[str]) -> list[str]:
    """Each outcome's name, as far as every file system allows it."""
    found: list[str] = []
    for outcome in outcomes:
        name = re.sub(r'[\x00-\x1f<>:"/\\|?*]|^\.|[. ]$', "_", outcome)[:100]
        while name.casefold() in map(str.casefold, [*found, *OUTPUTS]):
            name += "_"
        found.append(name)
    return found


def _fitted(options: Namespace, name: str, arguments: Document) -> Any:
    """torch is imported only now, so that a faulty file need not wait for it."""
    seed = {} if options.seed is None else {"random_state": options.seed}
    return getattr(gente, name)(**seed).fit(**arguments)


def _check_events(options: Namespace, outcomes: Sequence[str]) -> None:
    if len(outcomes) > 1 and (options.event or options.censored):
        raise InputError("Each censored time has its own event column, so fit one at a time.")
    if "censored" in (options.event or "").lower() and "=" not in options.event:
        raise InputError(
            f"The name {options.event!r} suggests that it marks censored times, and --event takes "
            "it to mark events. If it marks censored times, give it as --censored. If it marks "
            "events, add the value that does so, as in --event COLUMN=1."
        )


def fit(options: Namespace) -> None:
    name, terms, doses = _estimator(options), _rule_terms(options), _doses(options)
    outcomes = outcome_names(options.file, _roles(options), file_format(options))
    _check_events(options, outcomes)
    folders = _folders(outcomes) if len(outcomes) > 1 else [""]
    paths = [options.out / folder / one for folder in folders for one in OUTPUTS]
    check_destination(paths, [options.file])
    with notices_shown(), progress("Reading", stages=3) as begin:
        given = [
            read(options, one, [other for other in outcomes if other != one]) for one in outcomes
        ]

        begin("Fitting")
        models = [_fitted(options, name, arguments) for arguments in given]
        if options.lower_is_better and len(getattr(models[0], "arms_", ())) <= 2 and not terms:
            warn(
                "--lower-is-better is for a treatment rule and for the best of several arms, so it "
                "changes nothing here."
            )

        begin("Writing the report")
        summaries = {
            folder: model.export(
                options.out / folder,
                arguments["X"],
                on=options.on,
                by=list(arguments["X"].hints.grouping),
                policy=model.policy(*terms) if terms else None,
                lower_is_better=options.lower_is_better,
                scale=options.scale,
                doses=doses,
            )
            for folder, model, arguments in zip(folders, models, given, strict=True)
        }
    report = options.out / "report.html"
    if len(outcomes) == 1:
        print(f"{summaries['']}\n\nOpen {report}. Beside it are {', '.join(OUTPUTS[:-1])}.")
        return
    from gente._report.outcomes import Comparison

    comparison = Comparison(summaries)
    files = comparison.files(options.file.name)
    write_together(dict(zip([options.out / "summary.json", report], files, strict=True)))
    print(
        f"{comparison.text}\n\nOpen {report}. Each outcome has its own files in a folder beside it."
    )
