"""The stored form of what every fit has, and of its training rows."""

import numpy as np

from gente._base.schema import (
    INLINE,
    LIMIT,
    PLAIN,
    TUPLE,
    Document,
    Field,
    Schema,
    Variants,
    later,
    list_of,
    one_of,
    optional,
    record,
)
from gente._data.arms import Arms
from gente._data.columns import Categorical, Numeric, Time
from gente._data.encoder import Encoder
from gente._data.role_names import RoleNames
from gente._fits.rows import Rows
from gente._inference.estimates import Estimate
from gente._inference.outcome import Outcome
from gente._inference.overlap import Gap, Overlap
from gente._inference.ratios import Ratio
from gente._inference.sampling import Sampling
from gente._learners.registry import MODELS

_NAMES = record(
    RoleNames,
    outcome="outcome",
    treatment="treatment",
    instrument="instrument",
    cluster="cluster",
    strata="strata",
    sites="sites",
    weights="weights",
    propensity="propensity",
    event=(INLINE, later("event", PLAIN, None)),
    titles=(INLINE, later("titles", Schema(lambda titles: list(titles.items()), dict), {})),
)
_NUMBER: dict[str, Field] = {
    "name": "name",
    "mean": "fill",
    "had_missing": "indicator",
    "extent": ("range", optional(TUPLE)),
    "codes": (INLINE, later("missing_codes", TUPLE, ())),
}
CATEGORY_FIELDS = {"name": "name", "keys": "keys", "spellings": "labels", "shares": "shares"}
COVARIATES: Variants = {
    "number": (Numeric, record(Numeric, **_NUMBER)),
    "time": (Time, record(Time, **_NUMBER, day_first="day_first")),
    "category": (Categorical, record(Categorical, **CATEGORY_FIELDS)),
}
ENCODER_FIELDS: dict[str, Field] = {
    "names": "given",
    "named": "by_name",
    "columns": ("columns", list_of(one_of("kind", COVARIATES))),
    "set_aside": ("set_aside", Schema(lambda reasons: list(reasons.items()), dict)),
}
ENCODERS: Variants = {"codes": (Encoder, record(Encoder, **ENCODER_FIELDS))}
_ESTIMATE = record(
    Estimate,
    value="estimate",
    se="se",
    degrees_of_freedom=("degrees_of_freedom", LIMIT),
    arm_variances=("arm_variances", TUPLE),
    arm_skews=("arm_skews", TUPLE),
    supported="supported",
    cause="cause",
)
_RATIO = record(
    Ratio,
    numerator=("numerator", _ESTIMATE),
    denominator=("denominator", _ESTIMATE),
    covariance="covariance",
)
_AVERAGE = one_of("form", {"mean": (Estimate, _ESTIMATE), "ratio": (Ratio, _RATIO)})
_GAPS = Schema(
    lambda gaps: np.array(gaps, dtype=float).reshape(-1, 4),
    lambda table: [Gap(int(j), low, high, int(arm)) for j, low, high, arm in table],
)
MODEL = one_of("learner", MODELS)


def _read_arms(document: Document) -> Arms:
    """Earlier releases stored the levels as text alone."""
    arms = Arms(document["arms"])
    if "written_arms" in document:
        arms.written = document["written_arms"]
    return arms


FIT_FIELDS: dict[str, Field] = {
    "encoder": ("covariates", one_of("reads", ENCODERS)),
    "n_used": "rows_used",
    "names": (INLINE, later("names", _NAMES, RoleNames())),
    "averages": ("averages", list_of(_AVERAGE)),
    "largest_effect": ("largest_effect", LIMIT),
}
DISCRETE_FIT_FIELDS = FIT_FIELDS | {
    "model": ("model", MODEL),
    "arms": (
        INLINE,
        Schema(lambda arms: {"arms": list(arms), "written_arms": arms.written}, _read_arms),
    ),
    "overlap": ("overlap", record(Overlap, limits="limits", gaps=("gaps", _GAPS))),
}

OUTCOME_FIELDS: dict[str, Field] = {
    "values": "outcome",
    "probability": (INLINE, later("seen_probability", PLAIN, None)),
}
OUTCOMES: Variants = {"plain": (Outcome, record(Outcome, **OUTCOME_FIELDS))}
_ROWS_FIELDS: dict[str, Field] = {
    "row_index": "index",
    "used": "used",
    "x": "covariates",
    "outcome": (INLINE, one_of("outcome_form", OUTCOMES, default="plain")),
    "treatment": "treatment",
    "assignment": "assignment",
    "fold": "fold",
    "sampling": (INLINE, record(Sampling, weight="weight", cluster="cluster", site="site")),
    "known": "known_propensities",
    "possible": "possible",
    "seed": "seed",
    "given_cluster": "given_cluster",
    "small_site_columns": "small_site_columns",
    "outliers": (INLINE, later("outliers", PLAIN, np.empty((0, 3)))),
}
ROWS = record(Rows, **_ROWS_FIELDS)
