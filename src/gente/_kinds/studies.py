"""Each kind of fit's analysis."""

from collections.abc import Sequence

import pandas as pd

from gente._fits.fit import Fit
from gente._kinds.arms.fit import ArmsFit
from gente._kinds.arms.sections import ArmsStudy
from gente._kinds.dose.fit import DoseFit
from gente._kinds.dose.sections import DoseStudy
from gente._kinds.instrument.fit import InstrumentFit
from gente._kinds.instrument.sections import InstrumentStudy
from gente._kinds.survival.fit import SurvivalFit
from gente._kinds.survival.sections import SurvivalStudy
from gente._sections.study import Study

_STUDIES: dict[type[Fit], type[Study]] = {
    ArmsFit: ArmsStudy,
    SurvivalFit: SurvivalStudy,
    DoseFit: DoseStudy,
    InstrumentFit: InstrumentStudy,
}


def study_of(
    fit: Fit, on: str = "all", by: Sequence[str] = (), effects: pd.DataFrame | None = None
) -> Study:
    kind = next(kind for kind in type(fit).__mro__ if kind in _STUDIES)
    return _STUDIES[kind](fit, on, by, effects)
