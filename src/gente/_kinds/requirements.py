"""Which kinds of treatment a question is for. Each function returns the fit, or says why not."""

from gente._base.errors import InputError
from gente._fits.fit import DiscreteFit, Fit
from gente._kinds.arms.fit import ArmsFit
from gente._kinds.dose.fit import DoseFit
from gente._kinds.instrument.fit import InstrumentFit
from gente._kinds.survival.fit import SurvivalFit


def for_a_rule(fit: Fit) -> ArmsFit:
    if isinstance(fit, ArmsFit):
        return fit
    if isinstance(fit, DoseFit):
        raise InputError(
            "A treatment rule chooses between arms, and this treatment is a dose. Group the doses "
            "into a few levels, and fit those as arms with AdaptiveGenTE."
        )
    raise InputError(
        "An instrument shows the effect on compliers alone, so the gain from treating whom a "
        "rule picks is unknown. To decide whom to encourage, fit AdaptiveGenTE with the "
        "instrument as the treatment."
    )


def for_a_score(fit: Fit) -> DiscreteFit:
    if not isinstance(fit, DiscreteFit) or isinstance(fit, InstrumentFit | SurvivalFit):
        raise InputError(
            "The R-score is for arms that are as good as random given the covariates, and not for "
            "a dose, an instrument or censored times."
        )
    return fit


def for_a_plot_of_arms(fit: Fit, unconfounded: bool = False) -> DiscreteFit:
    if not isinstance(fit, DiscreteFit) or len(fit.arms) != 2:
        raise InputError(
            "This plot is of two arms. For several, or a dose, see gente fit's report."
        )
    if unconfounded and isinstance(fit, InstrumentFit):
        raise InputError("This plot needs a treatment that is unconfounded, and no instrument.")
    return fit


def for_a_plot_of_doses(fit: Fit) -> DoseFit:
    if not isinstance(fit, DoseFit):
        raise InputError("This plot needs a DoseGenTE.")
    return fit
