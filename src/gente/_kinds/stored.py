"""The kinds of fit that can be saved, by their names in the model file."""

from gente._base.schema import Variants, one_of, record
from gente._fits.fit import DiscreteFit
from gente._fits.stored import DISCRETE_FIT_FIELDS, OUTCOMES
from gente._kinds.arms.fit import ARMS_FIELDS, ArmsFit
from gente._kinds.dose.fit import DoseFit
from gente._kinds.dose.stored import DOSE_FIELDS
from gente._kinds.instrument.fit import InstrumentFit
from gente._kinds.instrument.quantity import QuantityFit
from gente._kinds.instrument.stored import INSTRUMENT_FIELDS, QUANTITY_FIELDS
from gente._kinds.survival.fit import SurvivalFit
from gente._kinds.survival.follow_up import RestrictedTime
from gente._kinds.survival.stored import RESTRICTED_TIME, SURVIVAL_FIELDS

KINDS: Variants = {
    "predictions": (DiscreteFit, record(DiscreteFit, **DISCRETE_FIT_FIELDS)),
    "arms": (ArmsFit, record(ArmsFit, **ARMS_FIELDS)),
    "survival": (SurvivalFit, record(SurvivalFit, **SURVIVAL_FIELDS)),
    "dose": (DoseFit, record(DoseFit, **DOSE_FIELDS)),
    "instrumented quantity": (QuantityFit, record(QuantityFit, **QUANTITY_FIELDS)),
    "instrument": (InstrumentFit, record(InstrumentFit, **INSTRUMENT_FIELDS)),
}
FIT = one_of("kind", KINDS)
OUTCOMES["restricted time"] = RestrictedTime, RESTRICTED_TIME
