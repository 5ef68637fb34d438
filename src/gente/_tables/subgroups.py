"""Groups of the training rows, by a covariate or by labels, and the test that they differ."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gente._base.arrays import Floats, Integers, Mask
from gente._base.disclosure import FEWEST_ROWS, just_past
from gente._base.errors import InputError, warn
from gente._data.columns import RARE, Categorical, Numeric, Time
from gente._data.encoder import Encoder
from gente._data.frames import as_series
from gente._estimands.gates import CROSS_FOLD_INFLATION, gates_groups
from gente._estimands.same_for_groups import same_for_groups_p_value
from gente._fits.contrast import Contrast
from gente._fits.fit import Fit
from gente._fits.rows import Rows
from gente._inference.estimates import bonferroni
from gente._inference.scores import Scores
from gente._readers.names import find_column
from gente._tables.layout import groups_of

PREDICTED = "predicted"  # as `by`: the groups of GATES
MISSING = "missing"
_FEW_VALUES = 10  # a number with more distinct values is cut at its quartiles
_DAYS_IN_A_YEAR = 365  # a time that is never later than this is a duration or a time of day


def find_covariate(encoder: Encoder, name: object) -> Numeric | Categorical:
    if not encoder.names:
        raise InputError(f"There is no covariate {name!r}: this model was fitted without any.")
    if (found := find_column(str(name), encoder.names)) in encoder.set_aside:
        raise InputError(
            f"Column {found!r} is no covariate: it was set aside because it is "
            f"{encoder.set_aside[found]}."
        )
    return next(column for column in encoder.columns if column.name == found)


def _ordered(codes: Integers, names: Sequence[object]) -> pd.Series:
    """Labels that sort as `names` do, with the code −1 as the last group: the missing values."""
    missing = f"({MISSING})" if MISSING in names else MISSING
    order = pd.Index([*names, missing], dtype=object) if (codes < 0).any() else pd.Index(names)
    if order.dtype != object and order.is_monotonic_increasing:
        return pd.Series(order[codes])
    return pd.Series(pd.Categorical.from_codes(codes % len(order), order))


def _in_digits(value: float, digits: int, commas: bool) -> str:
    """The whole part is given in full."""
    whole_digits = int(np.log10(max(1, abs(value)))) + 1
    text = np.format_float_positional(value, max(digits, whole_digits), fractional=False, trim="-")
    whole, point, decimals = text.partition(".")
    return f"{int(whole):,}{point}{decimals}" if commas and abs(value) >= 1000 else text


def _told_apart(values: Floats, dates: bool) -> list[str]:
    """Rising values, each with the fewest digits that keep the distinct ones distinct."""
    if dates:
        times = pd.to_datetime(values, unit="D").round("s")
        options = [list(times.strftime(form)) for form in ("%Y-%m-%d", "%Y-%m-%d %H:%M:%S")]
    else:
        commas = bool(np.any(abs(values) >= 10_000))  # so that years have none
        options = [[_in_digits(one, digits, commas) for one in values] for digits in range(3, 18)]
    return next((one for one in options if len(set(one)) == len(set(values))), options[-1])


def _quartiles(values: Floats, dates: bool, discreet: bool) -> tuple[Integers, list[str]]:
    """Tied values stay together, so a point mass can leave fewer than four groups."""
    cuts = np.quantile(values, [0.25, 0.5, 0.75])
    place = (
        np.searchsorted(cuts, values) + 3 * (values == values.max()) * (cuts == values.max()).any()
    )
    codes = np.unique(place, return_inverse=True)[1]
    ends = pd.Series(values).groupby(codes).agg(["min", "max"]).to_numpy(copy=True)
    if discreet:
        ends[0, 0] = just_past(ends[0, 0], -1, values)
        ends[-1, 1] = just_past(ends[-1, 1], 1, values)
    text = np.reshape(_told_apart(ends.ravel(), dates), (-1, 2))
    return codes, [" to ".join(dict.fromkeys(span)) for span in text]


def labels_of_numbers(values: Floats, dates: bool = False, discreet: bool = False) -> pd.Series:
    """A few distinct values are their own labels, and many are cut at their quartiles."""
    codes, seen = np.full(len(values), -1), ~np.isnan(values)
    distinct, codes[seen] = np.unique(values[seen], return_inverse=True)
    if len(distinct) > _FEW_VALUES:
        codes[seen], spans = _quartiles(values[seen], dates, discreet)
        return _ordered(codes, spans)
    if dates:
        return _ordered(codes, _told_apart(distinct, dates))
    are_whole = np.all((distinct == distinct.round()) & (abs(distinct) < 2**53))
    return _ordered(codes, (distinct.astype(int) if are_whole else distinct).tolist())


def _labels_of_categories(covariate: Categorical, places: Integers) -> pd.Series:
    """The categories in sorted order. Those that were all whole numbers are numbers again."""
    texts = {i: text for i, text in enumerate(covariate.spellings) if covariate.keys[i]}
    try:
        are_numbers = all(str(int(text)) == text for text in texts.values())
    except ValueError:
        are_numbers = False
    own = [int(text) if are_numbers else text for text in texts.values()]
    names, order = np.unique(np.array(own, dtype=object), return_inverse=True)
    codes = np.full(len(covariate.keys), -1)
    codes[list(texts)] = order
    return _ordered(codes[places], names.tolist())


def covariate_labels(
    covariate: Numeric | Categorical, encoded: Floats, discreet: bool = False
) -> pd.Series:
    """Each row's group, from the covariate's own columns of the encoded matrix."""
    if isinstance(covariate, Categorical):
        return _labels_of_categories(covariate, covariate.decode(encoded))
    values = covariate.decode(encoded)
    dates = isinstance(covariate, Time) and np.nanmax(abs(values)) > _DAYS_IN_A_YEAR
    return labels_of_numbers(values, bool(dates), discreet)


def _given_labels(by: ArrayLike, rows: Rows) -> pd.Series:
    """A label for each row in the fit, from one for each of those or for each row given."""
    labels, used = as_series(by, "by"), rows.used
    if len(labels) not in (len(used), used.sum()):
        raise InputError(
            f"by must hold a label for each of the {len(used):,} training rows; it has "
            f"{len(labels):,}."
        )
    index = rows.row_index if len(labels) == len(used) else rows.row_index[used]
    # Rows that came without an index of their own go by position, unless `by` is reordered.
    own = not rows.row_index.equals(pd.RangeIndex(len(used)))
    differs = isinstance(by, pd.Series) and not labels.index.equals(index)
    if differs and (own or labels.index.sort_values().equals(index)):
        raise InputError("The index of by is not that of the training rows. Align it first.")
    return labels[used] if len(labels) == len(used) else labels


def labels_by(fit: Fit, by: str | ArrayLike) -> pd.Series:
    """A label for each row in the fit, from a covariate's name or from the user's own labels."""
    rows = fit.training_rows()
    if not isinstance(by, str):
        return _given_labels(by, rows)
    covariate = find_covariate(fit.encoder, by)
    return covariate_labels(covariate, fit.given_columns(covariate.name))


def labels_for_a_report(fit: Fit, name: str) -> pd.Series:
    """A covariate's groups, which name no extreme or rare value that only one or two rows have."""
    covariate = find_covariate(fit.encoder, name)
    labels = covariate_labels(covariate, fit.given_columns(covariate.name), discreet=True)
    codes, names = pd.factorize(labels, sort=True)
    if not (is_rare := np.bincount(codes) < FEWEST_ROWS).any():
        return labels
    kept = [name for name in names[~is_rare] if name != RARE]
    pooled = labels.astype(object).mask(is_rare[codes], RARE)
    return pd.Series(pd.Categorical(pooled, pd.Index([*kept, RARE], dtype=object)))


def is_predicted(by: object) -> bool:
    return isinstance(by, str) and by == PREDICTED


def predicted_labels(contrast: Contrast) -> pd.Series:
    return pd.Series(gates_groups(contrast.ranked()))


def _group_scores(contrast: Contrast, on: str, labels: pd.Series) -> Iterator[tuple[Mask, Scores]]:
    return ((group, contrast.scores(on, group)) for group in groups_of(labels)[1])


def same_for_all_groups(contrasts: Sequence[Contrast], on: str, labels: pd.Series | None) -> float:
    """The p-value for each contrast's effect being the same in all groups, or NaN without two.

    Without labels, the groups are those of GATES.
    """
    p_values = []
    for contrast in contrasts:
        own = predicted_labels(contrast) if labels is None else labels
        inflation = CROSS_FOLD_INFLATION if labels is None else 1.0
        found = same_for_groups_p_value(partial(_group_scores, contrast, on, own), inflation)
        p_values += [] if np.isnan(found) else [found]
    return bonferroni(p_values) if p_values else np.nan


def p_value_by(fit: Fit, by: str | ArrayLike) -> float:
    """Answer a user's question of whether groups have the same effect."""
    labels = None if is_predicted(by) else labels_by(fit, by)
    if np.isnan(p_value := same_for_all_groups(fit.contrasts(), "all", labels)):
        warn(
            "Fewer than two of the groups have an effect that can be estimated, so none is tested."
        )
    return p_value
