"""The estimator that `gente fit` uses for a kind of treatment."""

from gente._checks.screening import Screened
from gente._data.treatments import Kind
from gente._estimators.adaptive import AdaptiveGenTE
from gente._estimators.base import fit_together, fitted
from gente._estimators.compliers import ComplierGenTE
from gente._estimators.crossfitted import CrossFitted
from gente._estimators.dose import DoseGenTE
from gente._estimators.paper import GenTE
from gente._kinds.arms import ArmsFit

_BY_KIND: dict[Kind, type[CrossFitted]] = {
    "arms": AdaptiveGenTE,
    "dose": DoseGenTE,
    "instrument": ComplierGenTE,
}


def fit_for_command(
    sample: Screened, estimator: str, seed: int | None, lower_is_better: bool
) -> CrossFitted:
    model = GenTE() if estimator == "paper" else _BY_KIND[sample.data.kind]()
    model.random_state = model.random_state if seed is None else seed
    fit_together([model], [sample])
    if isinstance(fit := fitted(model), ArmsFit):
        fit.lower_is_better = lower_is_better
    return model
