"""Leakage: a covariate that was made from the outcome or the treatment. gente stops and asks."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from gente._base.arrays import TINY, Floats, Integers, Mask
from gente._base.errors import InputError
from gente._base.notices import Consequence, Notice
from gente._checks import exact_rules
from gente._checks.assumptions import flag
from gente._checks.columns import covariate_names, exclusion, owners
from gente._checks.panels import DIFFERENCE_IN_DIFFERENCES
from gente._data.columns import Categorical
from gente._data.training import Training
from gente._data.treatments import Variable
from gente._readers.names import listed

_MOST_MARKS = 200
_FEWEST_VALUES = 5  # of an outcome or a dose, for a cut in it to be told from an association


def _functions_of(data: Training, x: Floats, target: Floats, has_gap: bool) -> Iterator[str]:
    """The covariates that follow from the target, or that are missing exactly where it is low."""
    for one, block in zip(data.encoder.columns, data.encoder.blocks().values(), strict=False):
        values = one.decode(x[:, block])
        seen, is_ordered = ~np.isnan(values), not isinstance(one, Categorical)
        if isinstance(one, Categorical) and one.had_missing:
            seen = values != one.keys.index("")
        if (
            seen.any()
            and exact_rules.is_function_of(values[seen], target[seen], is_ordered, has_gap)
        ) or (not seen.all() and exact_rules.is_function_of(1.0 * seen, target, True)):
            yield one.name


def _strongest(x: Floats, target: Floats, among: Mask) -> Integers:
    """The few of these columns that go most with the target."""
    x, target = x - x.mean(0), target - target.mean()
    strength = among * abs(target @ x) / (np.linalg.norm(x, axis=0) * np.linalg.norm(target) + TINY)
    order = np.argsort(-strength)[:_FEWEST_VALUES]
    return order[strength[order] > 0.1]


def _marks_of(x: Floats, target: Floats, has_gap: bool) -> list[int]:
    """A mark such as `in range`, or `improved`, which sets the target against another covariate."""
    is_mark = np.all((x == x.min(0)) | (x == x.max(0)), axis=0) & (np.ptp(x, axis=0) > 0)
    for j in np.flatnonzero(is_mark)[:_MOST_MARKS]:
        if exact_rules.switches_sharply(x[:, j] == x[:, j].max(), target, has_gap):
            return [j]
    for j, k in product(_strongest(x, target, is_mark), _strongest(x, target, ~is_mark)):
        if exact_rules.is_function_of(x[:, j], (target - x[:, k]).round(9), True):
            return [j]
    return []


def _products(x: Floats, y: Floats, dose: Floats) -> list[int]:
    """A covariate that is the outcome times the dose, as revenue is, or their ratio."""
    for made in (y * dose, y / dose if dose.all() else 0 * y):
        for j in _strongest(x, made, np.ones(x.shape[1], bool))[:1]:
            if np.corrcoef(x[:, j], made)[0, 1] ** 2 > 0.9999 > np.corrcoef(y, made)[0, 1] ** 2:
                return [j]
    return []


def _tied_to(data: Training, x: Floats, target: Floats, other: Floats) -> list[str]:
    """The covariates that determine the target, or follow from it. `other` may explain it too."""
    rows = exact_rules.some_of(len(target))
    x, given, target, other = x[rows], data.x[rows], target[rows], other[rows]
    if (count := len(np.unique(target))) <= 2:
        return covariate_names(data, exact_rules.two_valued_rule(x, 1 * (target == target.max())))
    seen = np.ones(x.shape, bool)
    for one, block in zip(data.encoder.columns, data.encoder.blocks().values(), strict=False):
        if one.had_missing and not isinstance(one, Categorical):
            seen[:, block.start] = x[:, block.start + 1] == 0
    found = []
    if count >= _FEWEST_VALUES:
        has_gap = bool(np.ptp(other) and np.corrcoef(target, other)[0, 1] ** 2 > 0.5)
        found = list(_functions_of(data, given, target, has_gap))
        found = found or covariate_names(data, _marks_of(x, target, has_gap))
    return found or covariate_names(data, exact_rules.outcome_rule(x, other, target, seen))


def _ask(found: str, names: list[str], advice: str = "") -> InputError:
    which = "it" if len(names) == 1 else "one of them"
    return InputError(
        f"{found} If {which} was measured after the treatment, or was made from it or from the "
        f"outcome, adjusting for it hides the effect: give {exclusion(names)}.{advice} If every "
        f"covariate came first, give {flag('pre-treatment')}."
    )


def _varies_in_one_arm(x: Floats, d: Integers) -> list[int]:
    """Columns such as hours attended: one value in an arm, and others in most of the other arm."""
    for own, other in ((x[d == 0], x[d != 0]), (x[d != 0], x[d == 0])):
        if min(len(own), len(other)) >= 30:
            is_fixed = (np.ptp(own, axis=0) == 0) & (np.mean(other != own[0], axis=0) > 0.5)
            if found := [j for j in np.flatnonzero(is_fixed) if len(np.unique(other[:, j])) > 3]:
                return [int(found[0])]
    return []


def _separating(data: Training, x: Floats, variable: Variable) -> list[str]:
    """The covariates that tell some arm from the others."""
    # One row of each cluster and arm is drawn, so that the rows are independent.
    d, rows = variable.values, exact_rules.some_of(len(x))
    units = len(variable.levels) * data.sampling.cluster + d
    rows = np.sort(rows[np.unique(units[rows], return_index=True)[1]])
    arms = range(len(variable.levels)) if len(variable.levels) > 2 else [1]
    rules = (exact_rules.two_valued_rule(x[rows], 1 * (d[rows] == arm)) for arm in arms)
    return covariate_names(data, next(filter(None, rules), []))


def ask_about_leaks(data: Training, x: Floats, y: Floats) -> None:
    """`x` and `y` are without far outliers."""
    if not data.encoder.columns:
        return
    treatment = data.treatment
    if names := _tied_to(data, x, y, treatment.values):
        found = f"The outcome {data.names.outcome!r} and {listed(names)} determine each other."
        raise _ask(found, names)
    rows = exact_rules.some_of(len(x))
    if treatment.is_quantity:
        if names := covariate_names(data, _products(x[rows], y[rows], treatment.values[rows])):
            raise _ask(f"{listed(names)} follows from the outcome and the dose.", names)
        if names := _tied_to(data, x, treatment.values, y * 0):
            raise _ask(
                f"The dose {treatment.name!r} and {listed(names)} determine each other.", names
            )
        return
    for variable in data.causes:
        if names := _separating(data, x, variable):
            advice = " If a rule assigned it, no rows can be compared."
            if len(names) > 1:
                advice += f" A group and a time call for {DIFFERENCE_IN_DIFFERENCES}."
            raise _ask(
                f"{variable.name!r} follows almost exactly from {listed(names)}.", names, advice
            )
    if columns := _varies_in_one_arm(x[rows], treatment.values[rows]):
        name = owners(data)[columns[0]].name
        raise _ask(f"{name!r} varies in only one arm of {treatment.name!r}.", [name])


def separation(data: Training, x: Floats) -> list[Notice]:
    """If the user says that such covariates came first, the arms do not overlap at all."""
    if (
        not data.assignment.levels
        or not data.encoder.columns
        or not (names := _separating(data, x, data.assignment))
    ):
        return []
    text = (
        f"{data.assignment.name!r} follows almost exactly from {listed(names)}, so no row has a "
        "counterpart in another arm, and the effect is not measured."
    )
    return [Notice(text, Consequence.SEPARATED)]
