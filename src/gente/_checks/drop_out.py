"""A covariate that says which rows lack an outcome, such as `completed` or a reason for leaving.

Adjusted for, it leaves those rows with no similar row that has an outcome. It may also be a site
that reported nothing, which the values cannot tell apart. So gente stops only at a telling name.
"""

import re

import numpy as np

from gente._base import limits
from gente._base.errors import InputError
from gente._base.notices import Consequence, Notice
from gente._checks.assumptions import flag
from gente._checks.columns import covariate_names
from gente._data.training import Training
from gente._inference.weights import MOST_EXTRAPOLATED
from gente._readers.names import listed

_ALMOST_ALL = 0.95
_RECORDS_DROP_OUT = re.compile(
    "complet|drop|withdr|attrit|discontinu|follow|lost|ltfu|respon|reason|status|disposition", re.I
)


def _marking(data: Training) -> list[str]:
    """Away from its highest or its lowest value, such a covariate has most of the lost rows."""
    is_lost, found = np.isnan(data.y), []
    for j, values in enumerate(data.x.T):
        for marked in (values < values.max(), values > values.min()):
            if (
                min(marked.sum(), (~marked).sum()) >= limits.ROWS_IN_AN_ARM
                and is_lost[marked].mean() >= _ALMOST_ALL
                and marked[is_lost].mean() > 0.5 > is_lost[~marked].mean()
            ):
                found.append(j)
    return covariate_names(data, found)


def ask_about_drop_out(data: Training, came_first: bool) -> list[Notice]:
    """`came_first` is the user's word that every covariate was measured before treatment."""
    is_lost = np.isnan(data.y)
    if not (is_lost.any() and data.encoder.columns and (names := _marking(data))):
        return []
    says, it = ("says", "it") if len(names) == 1 else ("say", "them")
    text = (
        f"{listed(names)} {says} which rows lack the outcome {data.names.outcome!r}, so those rows "
        f"have no similar row that has one. If that was recorded after treatment, --exclude {it} "
        f"(in Python, drop {it} from X)."
    )
    if not came_first and any(map(_RECORDS_DROP_OUT.search, names)):
        raise InputError(f"{text} If every covariate came first, give {flag('pre-treatment')}.")
    is_grave = is_lost.mean() > MOST_EXTRAPOLATED
    return [Notice(text, Consequence.EXTRAPOLATED if is_grave else Consequence.MINOR)]
