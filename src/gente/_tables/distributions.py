"""Tables on the outcome's whole distribution in the population, or among compliers."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gente._base.arrays import Floats, Mask
from gente._base.errors import InputError, warn
from gente._estimands.functionals import Functional, functional_change
from gente._estimands.qte import qte
from gente._fits.contrast import Contrast
from gente._readers.names import listed
from gente._tables.averages import check_population
from gente._tables.causes import explanations, extrapolation
from gente._tables.layout import COLUMNS, clipped, groups_of, stacked


def _checked(statistic: object) -> Functional:
    if not callable(statistic):
        raise InputError(
            f"statistic must be a function of a sample, such as np.std; it is {statistic!r}."
        )

    def functional(sample: Floats) -> float:
        try:
            value = np.asarray(statistic(sample.copy()))
        except Exception as error:  # it is the user's own code
            raise InputError(f"statistic failed on a NumPy array of outcomes: {error}") from error
        if value.size != 1 or value.dtype.kind not in "biuf":
            raise InputError("statistic must return one number for a sample of outcomes.")
        return float(value.item())

    return functional


def refuse_censored(contrast: Contrast) -> None:
    if np.isfinite(contrast.rows.outcome.indicators().reach):
        raise InputError(
            "The distribution of a censored time is not known beyond the follow-up. Ask "
            "survival_effect or marginal_quantile_effect."
        )


def outcome_shares(contrast: Contrast, on: str = "all") -> pd.DataFrame:
    """The share of the population at each outcome, under control and under treatment."""
    refuse_censored(contrast)
    pair = contrast.distributions(on)
    shares = [np.diff(one.cdf(), prepend=0) for one in pair.both]
    return pd.DataFrame(np.column_stack(shares), pair.control.grid.values)


def _qte_rows(
    contrast: Contrast, q: Floats, alphas: tuple[float, float], on: str, group: Mask | None
) -> pd.DataFrame:
    average = contrast.average(on, group)
    if np.isnan(average.value) and group is not None:  # the group holds nothing to compare
        columns = [*COLUMNS, "band_lower", "band_upper"]
        table = pd.DataFrame({"q": q} | dict.fromkeys(columns, np.nan))
    else:
        table = pd.DataFrame({"q": q} | qte(contrast.distributions(on, group), q, *alphas))
    return table.assign(supported=average.supported & table.estimate.notna())


def qte_table(
    contrasts: Sequence[Contrast],
    q: Floats,
    alpha: float,
    on: str = "all",
    labels: pd.Series | None = None,
) -> pd.DataFrame:
    """The band holds for all levels, all contrasts and all groups at once."""
    check_population(contrasts[0], on)
    tables = []
    for contrast in contrasts:
        names, groups = ([None], [None]) if labels is None else groups_of(labels)
        alphas = alpha, alpha / len(contrasts) / len(names)
        for name, group in zip(names, groups, strict=True):
            keys = {"arm": contrast.name} | ({} if labels is None else {"group": name})
            table = _qte_rows(contrast, q, alphas, on, group)
            tables.append(pd.DataFrame(keys, table.index).join(table))
    return clipped(stacked(tables), -contrasts[0].largest_effect, contrasts[0].largest_effect)


def warn_of_extreme_levels(q: ArrayLike) -> None:
    if levels := ", ".join(f"{level:g}" for level in np.unique(q)):
        warn(f"The data hold too few rows beyond q = {levels} to bound the effect there.")


def _warn_of_doubts(contrast: Contrast, on: str, is_unbounded: bool) -> bool:
    """A distribution rests on the rows that the average does. Say whether that gave the cause."""
    if not (average := contrast.average(on)).supported:
        warn(extrapolation("The change in the outcome's distribution"))
    causes = list(explanations([average], "The interval")) if is_unbounded else []
    for cause in causes:
        warn(cause)
    return bool(causes)


def marginal_quantile_effect(
    contrasts: Sequence[Contrast], q: Floats, alpha: float, on: str, labels: pd.Series | None
) -> pd.DataFrame:
    """Answer a user's question, and warn of levels that the data cannot bound."""
    table = qte_table(contrasts, q, alpha, on, labels)
    if labels is not None and len(doubtful := table.group[~table.supported].unique()):
        warn(extrapolation(f"The change in a quantile in {listed(doubtful)}"))
    for contrast in contrasts:
        is_open = np.isinf(table.upper - table.lower) | table.estimate.isna() & (labels is None)
        unbounded = table.q[is_open & (table.arm == contrast.name)]
        if not _warn_of_doubts(contrast, on, len(unbounded) > 0):
            warn_of_extreme_levels(unbounded)
    return table


def distribution_effect(
    contrast: Contrast, statistic: object, alpha: float, on: str
) -> pd.DataFrame:
    check_population(contrast, on)
    refuse_censored(contrast)
    change = functional_change(contrast.distributions(on), _checked(statistic), alpha)
    if np.isnan(change.estimate):
        raise InputError("statistic is not a finite number for the outcomes of both arms.")
    if change.se == 0:
        warn("The statistic is the same in every redraw, as at a point mass or beyond the data.")
    if not _warn_of_doubts(contrast, on, np.isinf(change.se)) and np.isinf(change.se):
        warn("The statistic rests on a few extreme rows, so its interval is unbounded.")
    return pd.DataFrame([{"arm": contrast.name} | change._asdict()]).assign(
        supported=contrast.average(on).supported
    )
