"""The table of the CATE's best linear projection on covariates that the user names."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like

from gente._base.arrays import Floats
from gente._base.errors import InputError, warn
from gente._data.columns import Categorical
from gente._estimands.projection import linear_projection
from gente._fits.contrast import Contrast
from gente._fits.fit import Fit
from gente._readers.names import listed
from gente._tables.causes import explanations, extrapolation
from gente._tables.layout import COLUMNS, groups_of, stacked, unexplained_table
from gente._tables.subgroups import MISSING, covariate_labels, find_covariate

INTERCEPT = "intercept"
_ROWS_FOR_A_TERM = 10
_MOST_TERMS = 200  # the time grows with their cube
_COLLINEAR = 1e-6  # a term is, if the earlier ones leave less than this share of its SD


def _terms(fit: Fit, name: object) -> Iterator[tuple[str, Floats]]:
    """A number is its own term. A category has one for each level but the first in sorted order."""
    covariate = find_covariate(fit.encoder, name)
    encoded = fit.given_columns(covariate.name)
    if isinstance(covariate, Categorical):
        levels = list(zip(*groups_of(covariate_labels(covariate, encoded)), strict=True))
        yield from ((f"{covariate.name}: {level}", 1.0 * rows) for level, rows in levels[1:])
        return
    if np.ptp(encoded[:, 0]):  # it may vary only in whether it is missing
        yield covariate.name, encoded[:, 0]
    if covariate.had_missing:
        yield f"{covariate.name}: {MISSING}", encoded[:, 1]


def _design(fit: Fit, covariates: object) -> pd.DataFrame:
    if covariates is None:
        covariates = [column.name for column in fit.encoder.columns]
    names = list(covariates) if is_list_like(covariates) else [covariates]  # type: ignore[call-overload]
    if not names:
        raise InputError("A projection needs at least one covariate. For none, see average_effect.")
    design = pd.DataFrame(dict(term for name in names for term in _terms(fit, name)))
    if design.shape[1] > (most := min(_MOST_TERMS, len(design) // _ROWS_FOR_A_TERM)):
        raise InputError(
            f"These covariates make {design.shape[1]:,} terms, counting each category as one; "
            f"with {len(design):,} rows the limit is {most:,}. Name fewer covariates."
        )
    return design


def _refuse_collinear(design: pd.DataFrame) -> None:
    centred = (design - design.mean()).to_numpy()
    left = abs(np.diag(np.linalg.qr(centred, mode="r")))
    if (is_collinear := left <= _COLLINEAR * np.linalg.norm(centred, axis=0)).any():
        raise InputError(
            f"The term {design.columns[is_collinear.argmax()]!r} is constant, or is determined by "
            "the terms before it. Leave out one of their covariates."
        )


def _table(contrast: Contrast, design: pd.DataFrame, alpha: float) -> pd.DataFrame:
    terms = contrast.effect_terms()
    _refuse_collinear(design[terms.scores.rows])
    found = linear_projection(terms, design.to_numpy())
    for explanation in explanations(found, "The interval of some term"):
        warn(explanation)
    table = unexplained_table(found, alpha)
    p_values = [np.nan if np.isnan(one.value) else one.p_value() for one in found]
    table.insert(len(COLUMNS), "p_value", p_values)
    keys = pd.DataFrame({"arm": contrast.name, "term": [INTERCEPT, *design.columns]})
    return pd.concat([keys, table], axis=1)


def projection_table(
    fit: Fit, contrasts: Sequence[Contrast], covariates: object, alpha: float
) -> pd.DataFrame:
    """Answer a user's question, and warn of terms that get no estimate or an extrapolated one."""
    design = _design(fit, covariates)
    table = stacked(_table(contrast, design, alpha) for contrast in contrasts)
    if len(lone := table.term[table.estimate.isna()]):
        warn(
            "The treatment does not vary where these terms would be measured, so they get no "
            f"coefficient: {listed(lone.unique())}."
        )
    if (~table.supported & table.estimate.notna()).any():
        warn(extrapolation("The projection"))
    return table
