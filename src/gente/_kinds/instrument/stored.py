"""The stored form of a fit with an instrument."""

from gente._base.schema import INLINE, Field, Schema, record
from gente._data.arms import Arms
from gente._fits.stored import DISCRETE_FIT_FIELDS, MODEL
from gente._kinds.instrument.model import ComplierModel, Stages
from gente._kinds.instrument.quantity import QuantityStages, ResponseModel


def _fields(model: type[ComplierModel], stages: type[Stages]) -> dict[str, Field]:
    of_stages = record(stages, first_stage=("first_stage", MODEL), outcome=("outcome", MODEL))
    of_model = record(
        model,
        stages=(INLINE, of_stages),
        deviation=("deviation", MODEL),
        late="late",
        share="share",
        f_statistic="f_statistic",
    )
    own: dict[str, Field] = {
        "model": ("model", of_model),
        "instrument": ("instrument", Schema(list, Arms)),
    }
    return DISCRETE_FIT_FIELDS | own


INSTRUMENT_FIELDS = _fields(ComplierModel, Stages)
QUANTITY_FIELDS = _fields(ResponseModel, QuantityStages)
