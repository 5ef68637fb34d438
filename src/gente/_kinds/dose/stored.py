"""The stored form of a fit to a dose."""

from gente._base.schema import INLINE, TUPLE, Field, record
from gente._fits.stored import FIT_FIELDS, MODEL
from gente._kinds.dose.input import DoseBins
from gente._kinds.dose.model import Correction, DoseModel
from gente._kinds.dose.scale import DoseScale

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
DOSE_FIELDS: dict[str, Field] = FIT_FIELDS | {
    "model": ("model", _DOSE_MODEL),
    "bins": (INLINE, record(DoseBins, cuts="cuts", point_mass="point_mass", levels="levels")),
    "shares": "shares",
    "support": "support",
    "landmarks": "landmarks",
    "step": ("step", TUPLE),
}
