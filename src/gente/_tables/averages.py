"""Tables of average effects, for every kind of treatment, in the population or in its groups."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gente._base.arrays import Mask
from gente._base.errors import InputError, warn
from gente._estimands.gates import gates
from gente._estimands.ratio_of_means import ratio_of_means
from gente._fits.contrast import Contrast
from gente._fits.fit import Fit
from gente._inference.scores import Estimand, average, solve
from gente._readers.names import listed
from gente._tables.causes import Answer, extrapolation
from gente._tables.layout import clipped, groups_of, stacked, table_of
from gente._tables.subgroups import is_predicted, labels_by, predicted_labels

SCALES = "difference", "ratio"


def check_population(contrast: Contrast, on: object) -> None:
    if not isinstance(on, str) or on not in contrast.populations:
        allowed = contrast.populations
        rule = f"one of {listed(allowed)}" if len(allowed) > 1 else "'all' for this estimator"
        raise InputError(f"on must be {rule}; it is {on!r}.")


def check_scale(scale: object) -> None:
    if not isinstance(scale, str) or scale not in SCALES:
        raise InputError(f"scale must be one of {listed(SCALES)}; it is {scale!r}.")


def _by_group(
    answer: Callable[[Mask | None], Answer],
    labels: pd.Series | None,
    alpha: float,
    arm: str,
    largest: float = np.inf,
) -> pd.DataFrame:
    if labels is None:
        return table_of([answer(None)], alpha, largest, arm=arm)
    names, groups = groups_of(labels)
    return table_of(map(answer, groups), alpha, largest, arm=arm, group=names)


def averages(
    contrast: Contrast,
    on: str,
    labels: pd.Series | None,
    alpha: float,
    estimand: Estimand = average,
) -> pd.DataFrame:
    """The estimand in the whole population, or in each group of rows that share a label."""
    check_population(contrast, on)

    def effect(group: Mask | None) -> Answer:
        return contrast.average(on, group, estimand)

    return _by_group(effect, labels, alpha, contrast.name, contrast.largest_effect)


def ratio_table(
    contrast: Contrast, on: str, labels: pd.Series | None, alpha: float
) -> pd.DataFrame:
    """The mean potential outcome with treatment, divided by that without it."""
    check_population(contrast, on)
    never_negative = contrast.rows.outcome.limits[0] >= 0

    def ratio(group: Mask | None) -> Answer:
        means = contrast.outcome_scores(on, contrast.group_or_all(group))
        found = ratio_of_means(*means, never_negative)
        if found.control.value < 0 or found.treated.value < 0:
            warn("An arm's mean outcome is negative, so the ratio is no relative change.")
        return found

    return _by_group(ratio, labels, alpha, contrast.name)


def has_one_population(contrasts: Sequence[Contrast], on: str) -> bool:
    """With several arms, each has treated rows of its own, and its own overlap with the control."""
    return len(contrasts) == 1 or on in contrasts[0].shared_populations


def outcome_table(
    contrasts: Sequence[Contrast], on: str, labels: pd.Series | None, alpha: float
) -> pd.DataFrame:
    """Each arm's mean potential outcome, the control first."""
    check_population(first := contrasts[0], on)
    if not has_one_population(contrasts, on):
        raise InputError(
            f"With several arms, on={on!r} is a different population for each arm, so their means "
            f"cannot be compared. Give one of {listed(first.shared_populations)}."
        )

    def means(contrast: Contrast, side: int) -> pd.DataFrame:
        def mean(group: Mask | None) -> Answer:
            return solve(contrast.outcome_scores(on, contrast.group_or_all(group))[side])

        return _by_group(mean, labels, alpha, contrast.name if side else contrast.baseline)

    table = stacked([means(first, 0), *(means(one, 1) for one in contrasts)])
    return clipped(table, *first.rows.outcome.limits) if first.rows.outcome.is_binary else table


def gates_table(contrast: Contrast, on: str, alpha: float) -> pd.DataFrame:
    """The effect in equal groups, from the lowest predicted CATEs to the highest."""
    check_population(contrast, on)
    names, groups = groups_of(predicted_labels(contrast))
    found = gates(contrast.ranked(), on, groups)
    return table_of(found, alpha, contrast.largest_effect, arm=contrast.name, group=names)


def _warned(table: pd.DataFrame, what: str, unidentified: str, further: str = "") -> pd.DataFrame:
    """Warn of groups that get no estimate or an extrapolated one."""
    if "group" in table and len(lone := table.group[table.estimate.isna() & ~table.supported]):
        warn(f"{unidentified}: {listed(lone.unique())}.")
    if len(doubtful := table[~table.supported & table.estimate.notna()]):
        where = f" in {listed(doubtful.group.unique())}" if "group" in table else ""
        warn(extrapolation(what + where) + (further if where else ""))
    return table


def named_in_advance(fit: Fit, by: str | ArrayLike | None, what: str) -> pd.Series | None:
    if is_predicted(by):
        raise InputError(
            f"by='predicted' gives differences in means only, and not {what}. Name a covariate, "
            "or give a label for each training row."
        )
    return None if by is None else labels_by(fit, by)


def average_effect(
    fit: Fit,
    contrasts: Sequence[Contrast],
    on: str,
    by: str | ArrayLike | None,
    alpha: float,
    scale: str,
) -> pd.DataFrame:
    """Answer a user's question, with its warnings."""
    check_scale(scale)
    if scale == "difference" and is_predicted(by):
        tables = [gates_table(one, on, alpha) for one in contrasts]
    else:
        labels = named_in_advance(fit, by, "ratios")
        answer = ratio_table if scale == "ratio" else averages
        tables = [answer(one, on, labels, alpha) for one in contrasts]
    reasons = contrasts[0].unidentified, contrasts[0].unsupported
    return _warned(stacked(tables), "The average effect", *reasons)


def average_outcome(fit: Fit, on: str, by: str | ArrayLike | None, alpha: float) -> pd.DataFrame:
    """Answer a user's question, with its warnings."""
    table = outcome_table(fit.contrasts(), on, named_in_advance(fit, by, "the means"), alpha)
    return _warned(table, "An arm's mean outcome", "These groups cannot show every arm's mean")
