"""Each kind of fit's analysis."""

from typing import Any

from gente._fits.fit import Fit
from gente._kinds.arms.fit import ArmsFit
from gente._kinds.arms.sections import ArmsStudy
from gente._kinds.dose.fit import DoseFit
from gente._kinds.dose.sections import DoseStudy
from gente._kinds.instrument.fit import InstrumentFit
from gente._kinds.instrument.quantity import QuantityFit
from gente._kinds.instrument.sections import InstrumentStudy, QuantityStudy
from gente._kinds.survival.fit import SurvivalFit
from gente._kinds.survival.sections import SurvivalStudy
from gente._sections.study import Study

_STUDIES: dict[type[Fit], type[Study]] = {
    ArmsFit: ArmsStudy,
    SurvivalFit: SurvivalStudy,
    DoseFit: DoseStudy,
    InstrumentFit: InstrumentStudy,
    QuantityFit: QuantityStudy,
}


def study_of(fit: Fit, **questions: Any) -> Study:
    kind = next(kind for kind in type(fit).__mro__ if kind in _STUDIES)
    return _STUDIES[kind](fit, **questions)
