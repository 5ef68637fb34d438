"""The estimator that `gente fit` uses for a kind of treatment."""

from gente._data.training import Training
from gente._data.treatments import Kind
from gente._estimators.adaptive import AdaptiveGenTE
from gente._estimators.base import Estimator, fit_together, fitted
from gente._estimators.compliers import ComplierGenTE
from gente._estimators.crossfitted import CrossFitted
from gente._estimators.dose import DoseGenTE
from gente._estimators.paper import GenTE
from gente._kinds.arms import ArmsFit
from gente._kinds.fit import Fit

_BY_KIND: dict[Kind, type[CrossFitted]] = {
    "arms": AdaptiveGenTE,
    "dose": DoseGenTE,
    "instrument": ComplierGenTE,
}


def fit_for_command(
    data: Training, estimator: str, seed: int | None, lower_is_better: bool
) -> tuple[Fit, Estimator]:
    """The fit that gives intervals and tests, and the model that is saved."""
    model: Estimator = GenTE() if estimator == "paper" else _BY_KIND[data.kind]()
    model.random_state = model.random_state if seed is None else seed
    cross_fitted = _BY_KIND[data.kind](random_state=model.random_state)
    fit_together([cross_fitted], [data])
    if isinstance(fit := fitted(cross_fitted), ArmsFit):
        fit.lower_is_better = lower_is_better
    if estimator != "paper":
        return fit, cross_fitted
    fit_together([model], [data])
    return fit, model
