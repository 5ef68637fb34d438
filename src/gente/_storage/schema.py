"""The current format of a fit, and of its training rows."""

import numpy as np

from gente._base.dose_scale import DoseScale
from gente._base.schema import (
    INLINE,
    TUPLE,
    Field,
    Schema,
    Variants,
    list_of,
    one_of,
    optional,
    record,
)
from gente._data.arms import Arms
from gente._data.columns import Categorical, Numeric, Time
from gente._data.doses import DoseBins
from gente._data.encoder import Encoder
from gente._inference.estimates import Estimate
from gente._inference.overlap import Gap, Overlap
from gente._inference.ratios import Ratio
from gente._inference.sampling import Sampling
from gente._kinds.arms import ArmsFit
from gente._kinds.dose import DoseFit
from gente._kinds.fit import DiscreteFit
from gente._kinds.instrument import InstrumentFit
from gente._kinds.rows import Rows
from gente._learners.compliers import ComplierModel, Stages
from gente._learners.dose import Correction, DoseModel
from gente._learners.registry import MODELS

LIMIT = Schema(  # JSON has no infinity
    lambda value: None if np.isinf(value) else value,
    lambda stored: np.inf if stored is None else stored,
)
_ARMS = Schema(list, Arms)
_CODES = Schema(  # formats before 6 lack the key
    lambda codes: {"missing_codes": list(codes)}, lambda one: tuple(one.get("missing_codes", ()))
)
_NUMBER: dict[str, Field] = {
    "name": "name",
    "mean": "fill",
    "had_missing": "indicator",
    "extent": ("range", optional(TUPLE)),
    "codes": (INLINE, _CODES),
}
CATEGORY_FIELDS = {"name": "name", "keys": "keys", "spellings": "labels", "shares": "shares"}
COLUMNS: Variants = {
    "number": (Numeric, record(Numeric, **_NUMBER)),
    "time": (Time, record(Time, **_NUMBER, day_first="day_first")),
    "category": (Categorical, record(Categorical, **CATEGORY_FIELDS)),
}
ENCODER_FIELDS: dict[str, Field] = {
    "names": "given",
    "named": "by_name",
    "columns": ("columns", list_of(one_of("kind", COLUMNS))),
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
_COMPLIER_MODEL = record(
    ComplierModel,
    stages=(INLINE, record(Stages, first_stage=("first_stage", MODEL), outcome=("outcome", MODEL))),
    deviation=("deviation", MODEL),
    late="late",
    share="share",
    f_statistic="f_statistic",
)
_DOSE_MODEL = record(
    DoseModel,
    outcome=("outcome", MODEL),
    bins=("bins", MODEL),
    point_mass="point_mass",
    scale=("dose_scale", record(DoseScale, sign="sign", origin="origin", low="low", high="high")),
    dose_sd="dose_sd",
    correction=(
        "correction",
        record(Correction, doses="doses", amounts="amounts", at_point_mass="at_point_mass"),
    ),
)

_FIT: dict[str, Field] = {
    "encoder": ("covariates", one_of("reads", ENCODERS)),
    "n_used": "rows_used",
    "averages": ("averages", list_of(_AVERAGE)),
    "largest_effect": ("largest_effect", LIMIT),
}
_DISCRETE_FIT = _FIT | {
    "model": ("model", MODEL),
    "arms": ("arms", _ARMS),
    "overlap": ("overlap", record(Overlap, limits="limits", gaps=("gaps", _GAPS))),
}
ARMS_FIELDS = _DISCRETE_FIT | {
    "no_effect_p_value": "no_effect_p_value",
    "lower_is_better": "lower_is_better",
}
_INSTRUMENT_FIELDS: dict[str, Field] = _DISCRETE_FIT | {
    "model": ("model", _COMPLIER_MODEL),
    "instrument": ("instrument", _ARMS),
}
DOSE_FIELDS: dict[str, Field] = _FIT | {
    "model": ("model", _DOSE_MODEL),
    "bins": (INLINE, record(DoseBins, cuts="cuts", point_mass="point_mass", levels="levels")),
    "shares": "shares",
    "support": "support",
    "landmarks": "landmarks",
    "step": ("step", TUPLE),
}
KINDS: Variants = {
    "predictions": (DiscreteFit, record(DiscreteFit, **_DISCRETE_FIT)),
    "arms": (ArmsFit, record(ArmsFit, **ARMS_FIELDS)),
    "dose": (DoseFit, record(DoseFit, **DOSE_FIELDS)),
    "instrument": (InstrumentFit, record(InstrumentFit, **_INSTRUMENT_FIELDS)),
}
FIT = one_of("kind", KINDS)

_OUTLIERS = Schema(  # earlier pickles lack the key
    lambda outliers: {"outliers": outliers}, lambda rows: rows.get("outliers", np.empty((0, 3)))
)
ROWS_FIELDS: dict[str, Field] = {
    "row_index": "index",
    "used": "used",
    "x": "covariates",
    "y": "outcome",
    "treatment": "treatment",
    "assignment": "assignment",
    "fold": "fold",
    "sampling": (INLINE, record(Sampling, weight="weight", cluster="cluster", site="site")),
    "known": "known_propensities",
    "possible": "possible",
    "seed": "seed",
    "given_cluster": "given_cluster",
    "small_site_columns": "small_site_columns",
    "outliers": (INLINE, _OUTLIERS),
}
INFERENCES: Variants = {"balanced": (Rows, record(Rows, **ROWS_FIELDS))}
ROWS = one_of("inference", INFERENCES)
