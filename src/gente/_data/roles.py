"""From a file and the names that the user gave, to what `fit` and `predict` take."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from gente._base.errors import InputError
from gente._base.schema import Document
from gente._data import labelled
from gente._data.arms import Level
from gente._data.columns import Categorical, Numeric, Time
from gente._data.covariates import Hints, set_aside_identifiers
from gente._data.encoder import Encoder
from gente._data.inputs import FileColumns
from gente._data.labelled import Labelled
from gente._readers.files import Sheet, read_file
from gente._readers.names import IDENTIFIER_NAME, fold, tidy
from gente._readers.table import Request


class Format(NamedTuple):
    """What the user has said about a file; None leaves it to be detected."""

    encoding: str | None = None
    decimal: str | None = None
    sheet: str | None = None


class Roles(NamedTuple):
    """The command's options. A list's entries may each hold several names, between commas."""

    outcome: str
    treatment: str
    treated: str | None = None
    covariates: Sequence[str] | None = None
    exclude: Sequence[str] | None = None
    categorical: Sequence[str] | None = None
    cluster: str | None = None
    weights: str | None = None
    propensity: str | None = None  # a number, or else a column
    control: str | None = None
    dose: bool = False
    instrument: str | None = None
    strata: str | None = None
    by: Sequence[str] | None = None
    missing: Sequence[str] | None = None
    assume: Sequence[str] | None = None
    event: str | None = None  # a column, or COLUMN=VALUE
    censored: str | None = None  # likewise


def _possible(given: Sequence[str] | None) -> set[str]:
    """Every name that the entries could mean, since a column's own name may hold a comma."""
    return {fold(name) for text in given or () for name in (text, *text.split(","))}


def _columns(sheet: Sheet, given: Sequence[str] | None) -> list[str]:
    names: list[str] = []
    for text in given or ():
        whole = text in sheet.table.names
        names += [text] if whole else [name for name in text.split(",") if name.strip()]
    return list(dict.fromkeys(map(sheet.find, names)))


def _labelled(sheet: Sheet, name: str) -> Labelled | None:
    column = Labelled(sheet.stored(name), sheet.table.labels.get(name, {}))
    return column if column.text and any(column.present().values()) else None


def _event(roles: Roles) -> tuple[str | None, str | None]:
    """The event column, and any value of it that the user named."""
    given = roles.event or roles.censored or ""
    name, _, level = given.rpartition("=")
    return (name, level) if name else (given or None, None)


def _open(path: Path, roles: Roles, stated: Format) -> Sheet:
    design = roles.cluster, roles.strata, roles.weights, roles.propensity, roles.instrument
    singles = [roles.outcome, roles.treatment, *filter(None, [*design, _event(roles)[0]])]
    chosen = _possible(roles.covariates)
    excluded = {tidy(name) for text in roles.exclude or () for name in text.split(",")}

    def keep(name: str) -> bool:
        if fold(name) in map(fold, singles) or IDENTIFIER_NAME.search(name):
            return True
        return fold(name) in chosen if roles.covariates else name not in excluded

    request = Request(singles, keep, stated.encoding, stated.sheet, spare=True)
    return read_file(path, request, stated.decimal)


def _answered(sheet: Sheet, column: Labelled) -> Labelled:
    sheet.table.notes += column.unanswered()
    return column.answered()


def _covariate(sheet: Sheet, name: str, as_category: bool) -> tuple[pd.Series, str]:
    if not (column := _labelled(sheet, name)):
        return sheet.stored(name), ""
    if as_category or column.is_category():
        return column.codes.astype("category"), f"{name!r} is a category ({column.describe()})."
    return (
        _answered(sheet, column).codes,
        f"{name!r} is a number, though it has labels ({column.describe()}).",
    )


def as_number(text: str | None) -> float | None:
    """Read 0.5, 0,5, 50% or 1/2."""
    written = fold(text).replace(",", ".").replace(" ", "")
    try:
        return float(Fraction(written.removesuffix("%")) / (100 if written.endswith("%") else 1))
    except (ValueError, ZeroDivisionError, OverflowError):
        return None


def _single_roles(sheet: Sheet, roles: Roles) -> dict[str, str]:
    """The column that has each role other than that of a covariate."""
    given = {
        "outcome": roles.outcome,
        "treatment": roles.treatment,
        "instrument": roles.instrument,
        "event": _event(roles)[0],
        "cluster": roles.cluster,
        "strata": roles.strata,
        "weights": roles.weights,
        "propensity": roles.propensity if as_number(roles.propensity) is None else None,
    }
    found: dict[str, str] = {}
    for role, name in given.items():
        if name is not None:
            column = sheet.find(name)
            for other in (earlier for earlier, taken in found.items() if taken == column):
                if (other, role) != ("cluster", "strata"):  # as in a trial at several sites
                    raise InputError(f"{column!r} is given as both the {other} and the {role}.")
            found[role] = column
    return found


def _treatment(sheet: Sheet, name: str, roles: Roles) -> tuple[pd.Series, Level, Level, str]:
    """Its values, the treated and the control level where they are known, and what was decided."""
    if not (column := _labelled(sheet, name)):
        return sheet.stored(name), roles.treated, roles.control, ""
    decision = f"The treatment {name!r} has the codes {column.describe()}."
    column = _answered(sheet, column)
    if roles.dose:
        return column.codes, None, None, decision
    return *labelled.as_treatment(column, roles.treated, roles.control), decision


def _instrument(sheet: Sheet, name: str) -> tuple[pd.Series, str]:
    if not (column := _labelled(sheet, name)):
        return sheet.stored(name), ""
    decision = f"The instrument {name!r} has the codes {column.describe()}."
    return labelled.as_treatment(_answered(sheet, column), None, None)[0], decision


def _grouping(
    sheet: Sheet, roles: Roles, single: dict[str, str], covariates: list[str]
) -> list[str]:
    """A group's effect is measured only if the analysis adjusts for what makes the groups."""
    if not (by := _columns(sheet, roles.by)) and roles.by:
        raise InputError("--by names no column.")
    for name in (name for name in by if name not in covariates):
        role = next((role for role, column in single.items() if column == name), None)
        if role in ("outcome", "treatment", "instrument"):
            raise InputError(f"--by takes covariates, and {name!r} is the {role}.")
        remedy = "Name it in --covariates too, if it was measured before treatment."
        if name in _columns(sheet, roles.exclude):
            remedy = "Take it out of --exclude, if it was measured before treatment."
        raise InputError(f"--by takes covariates, and {name!r} is not among them. {remedy}")
    return by


def _missing_codes(given: Sequence[str] | None) -> dict[str, list[str]] | None:
    """An entry is `-99,999`, `none`, or `COLUMN=-99,999`. The empty name stands for all columns."""
    if given is None:
        return None
    found: dict[str, list[str]] = {}
    for name, _, codes in (entry.rpartition("=") for entry in given):
        found.setdefault(name, []).extend(code for code in codes.split(",") if fold(code) != "none")
    return found


def _without_words(column: pd.Series, codes: dict[str, list[str]]) -> pd.Series:
    """A word that was named as missing must go before the column's numbers can be parsed."""
    own = (one for name, one in codes.items() if fold(name) in ("", fold(column.name)))
    words = {fold(code) for code in chain(*own) if as_number(code) is None}
    return column.mask(column.map(fold).isin(words)) if words else column


def read_training(path: Path, roles: Roles, stated: Format) -> tuple[Document, list[str]]:
    """The arguments of `fit`, and sentences on how labelled columns were taken."""
    sheet = _open(path, roles, stated)
    single = _single_roles(sheet, roles)
    outcome, treatment = single["outcome"], single["treatment"]
    named, categorical = _columns(sheet, roles.covariates), _columns(sheet, roles.categorical)
    others = [name for name in sheet.table.cells if name not in single.values()]
    excluded = _columns(sheet, roles.exclude)
    covariates = [n for n in (others if roles.covariates is None else named) if n not in excluded]

    by = _grouping(sheet, roles, single, covariates)

    found = {name: _covariate(sheet, name, name in categorical) for name in covariates}
    for role in single.keys() & {"weights", "propensity"}:
        found.setdefault(single[role], (sheet.stored(single[role]), ""))
    y = _labelled(sheet, outcome)
    found[outcome] = labelled.as_outcome(_answered(sheet, y)) if y else (sheet.stored(outcome), "")
    levels, treated, control, decision = _treatment(sheet, treatment, roles)
    found[treatment] = levels, decision
    if instrument := single.get("instrument"):
        found[instrument] = _instrument(sheet, instrument)
    event, level = single.get("event"), _event(roles)[1]
    if event and (column := _labelled(sheet, event)):
        values, level, _ = labelled.as_treatment(_answered(sheet, column), level, None)
        found[event] = values, f"The event column {event!r} has the codes {column.describe()}."
    elif event:
        meaning = "a censored time" if roles.censored else "an event"
        decision = f"In {event!r}, the value {level!r} marks {meaning}." if level else ""
        found[event] = sheet.stored(event), decision
    codes = _missing_codes(roles.missing)
    for name in (outcome, treatment) if roles.dose else (outcome,):
        found[name] = _without_words(found[name][0], codes or {}), found[name][1]
    not_numbers = [
        *categorical,
        *filter(None, [instrument, event, None if roles.dose else treatment]),
    ]
    frame = sheet.parsed([column for column, _ in found.values()], not_numbers)

    groups, strata = (
        sheet.stored(single[role]) if role in single else None for role in ("cluster", "strata")
    )
    cells = sheet.table.cells
    hints = Hints(
        required=frozenset([*named, *categorical]),
        labels=sheet.table.labels,
        unused=cells.loc[:, ~cells.columns.isin([*covariates, *single.values()])],
        remarks=list(dict.fromkeys(sheet.table.notes)),
        grouping=by,
        is_dose=roles.dose,
        event_level=level,
        is_censoring=roles.censored is not None,
        titles=sheet.table.titles,
    )
    arguments = {
        "Y": frame[outcome],
        "T": frame[treatment],
        "X": FileColumns(frame[covariates], hints, path.name, cells),
        "treated": treated,
        "control": control,
        "Z": frame[instrument] if instrument else None,
        "event": frame[event] if event else None,
        "groups": groups,
        "strata": strata,
        "sample_weight": frame[single["weights"]] if "weights" in single else None,
        "propensity": frame[single["propensity"]]
        if "propensity" in single
        else as_number(roles.propensity),
        "missing": codes,
        "assume": [one for text in roles.assume or () for one in text.split(",")],
    }
    given = {name: value for name, value in arguments.items() if value is not None}
    return given, [decision for _, decision in found.values() if decision]


def _as_fitted(sheet: Sheet, encoder: Encoder, covariate: Numeric | Categorical) -> pd.Series:
    name = sheet.find(covariate.name)
    if name in sheet.table.counts and not isinstance(covariate, Time):  # an earlier release's model
        return sheet.table.counts[name].loc[sheet.table.cells.index]
    column = _labelled(sheet, name)
    if column and isinstance(covariate, Numeric):
        sheet.table.notes += column.unanswered()
    return encoder.as_fitted(covariate, column) if column else sheet.stored(name)


def read_covariates(path: Path, encoder: Encoder, stated: Format) -> tuple[Sheet, pd.DataFrame]:
    """A file's rows, with the columns that a fitted model needs."""
    names = [column.name for column in encoder.columns]
    needed = {fold(name) for name in names} | set_aside_identifiers(encoder)

    def keep(name: str) -> bool:
        return not names or fold(name) in needed or bool(IDENTIFIER_NAME.search(name))

    sheet = read_file(path, Request(names, keep, stated.encoding, stated.sheet), stated.decimal)
    columns = [_as_fitted(sheet, encoder, c).rename(c.name) for c in encoder.columns]
    categories = [column.name for column in encoder.columns if isinstance(column, Categorical)]
    return sheet, sheet.parsed(columns, categories).reindex(columns=encoder.names)


def outcome_names(path: Path, roles: Roles, stated: Format) -> list[str]:
    """The outcomes that `--outcome` names. A column's own name may hold a comma."""
    if "," not in roles.outcome:
        return [roles.outcome]
    request = Request(
        [roles.treatment],
        lambda name: fold(name) == fold(roles.treatment),
        stated.encoding,
        stated.sheet,
    )
    sheet = read_file(path, request, stated.decimal)
    if fold(roles.outcome) in map(fold, sheet.table.names):
        return [roles.outcome]
    return _columns(sheet, [roles.outcome]) or [roles.outcome]
