"""The stored form of a fit with an instrument."""

from gente._base.schema import INLINE, Field, Schema, record
from gente._data.arms import Arms
from gente._fits.stored import DISCRETE_FIT_FIELDS, MODEL
from gente._kinds.instrument.model import ComplierModel, Stages

_COMPLIER_MODEL = record(
    ComplierModel,
    stages=(INLINE, record(Stages, first_stage=("first_stage", MODEL), outcome=("outcome", MODEL))),
    deviation=("deviation", MODEL),
    late="late",
    share="share",
    f_statistic="f_statistic",
)
INSTRUMENT_FIELDS: dict[str, Field] = DISCRETE_FIT_FIELDS | {
    "model": ("model", _COMPLIER_MODEL),
    "instrument": ("instrument", Schema(list, Arms)),
}
