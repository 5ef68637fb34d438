"""`gente fit`: from a file to its report."""

import re
from argparse import Namespace

from tqdm import tqdm

import gente
from gente._base.display import printable
from gente._base.errors import InputError, warn
from gente._base.files import OUTPUTS
from gente._base.schema import Document
from gente._commands.console import notices_shown, progress
from gente._commands.files import check_destination, file_format
from gente._data.roles import Roles, as_number, read_training
from gente._policy.terms import Terms, check_terms

_RULE_FLAGS = "cost", "budget", "depth"
_FLAGS = "dose", "instrument", "treated", "control", "propensity", "on", *_RULE_FLAGS
_ESTIMATOR_OF = {"instrument": "ComplierGenTE", "dose": "DoseGenTE"}
_NO_RULE = "asks for a treatment rule, which {} does not give. Leave one out."
# The flags that an estimator does not take, and why.
_REFUSED: dict[str, dict[tuple[str, ...], str]] = {
    "GenTE": {_RULE_FLAGS: _NO_RULE.format("--estimator paper")},
    "DoseGenTE": {
        ("instrument", "treated", "control", "propensity"): "is for a treatment that has arms. "
        "Leave it out, or --dose.",
        ("on",): "does not apply, because a dose's curve is that of everyone. Leave it out.",
        _RULE_FLAGS: _NO_RULE.format("--dose"),
    },
    "ComplierGenTE": {
        ("on",): "does not apply, because a LATE is the compliers'. Leave it out.",
        _RULE_FLAGS: _NO_RULE.format("--instrument"),
    },
}


def read(options: Namespace) -> tuple[Document, list[str]]:
    roles = Roles(*(getattr(options, role) for role in Roles._fields))
    horizon = _number(options, "horizon", "a time in the outcome's units, such as 365")
    arguments, decisions = read_training(options.file, roles, file_format(options))
    return arguments | ({} if horizon is None else {"horizon": horizon}), decisions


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


def fit(options: Namespace) -> None:
    paths, name, terms = (
        [options.out / one for one in OUTPUTS],
        _estimator(options),
        _rule_terms(options),
    )
    check_destination(paths, [options.file])
    with notices_shown(), progress("Reading", stages=3) as begin:
        arguments, decisions = read(options)
        for decision in decisions:
            tqdm.write(printable(decision))

        begin("Fitting")  # torch is imported only now, so that a faulty file need not wait for it
        seed = {} if options.seed is None else {"random_state": options.seed}
        model = getattr(gente, name)(**seed).fit(**arguments)
        if options.lower_is_better and len(getattr(model, "arms_", ())) <= 2 and not terms:
            warn(
                "--lower-is-better is for a treatment rule and for the best of several arms, so it "
                "changes nothing here."
            )

        begin("Writing the report")
        summary = model.export(
            options.out,
            arguments["X"],
            on=options.on,
            by=list(arguments["X"].hints.grouping),
            policy=model.policy(*terms) if terms else None,
            lower_is_better=options.lower_is_better,
        )
    print(f"{summary}\n\nOpen {paths[-1]}. Beside it are {', '.join(OUTPUTS[:-1])}.")
