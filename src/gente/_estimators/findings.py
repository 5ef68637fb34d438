"""What `gente fit` finds for several arms, a dose or an instrument, as tables and plain facts."""

from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from gente._data.training import Training
from gente._data.treatments import Kind
from gente._estimators.adaptive import AdaptiveGenTE
from gente._estimators.analysis import ALPHA
from gente._estimators.base import Estimator, fit_together, fitted
from gente._estimators.compliers import ComplierGenTE
from gente._estimators.descriptions import CURVE_LEVELS, some_rows
from gente._estimators.distributions import TwoLaws
from gente._estimators.dose import DoseGenTE
from gente._estimators.effects import effects_table
from gente._estimators.kinds.arms import ArmsFit
from gente._estimators.kinds.compliers import ComplierFit
from gente._estimators.kinds.dose import DoseFit
from gente._estimators.population import distributions_of
from gente._estimators.tables import reach_of, table_of, with_rows
from gente._inference.compliers import WEAK
from gente._inference.diagnostics import arm_means

_DOSE_LEVELS = np.array([0.1, 0.5, 0.9])


@dataclass
class Findings:
    kind: Kind
    model: Estimator
    data: Training
    effects: pd.DataFrame
    facts: dict[str, Any]  # numbers, words and tables, by their key in summary.json
    drawn: dict[str, Any]  # what only the pictures need


def _distributions(each: list[TwoLaws], data: Training) -> tuple[pd.DataFrame | None, dict]:
    """The quantile effects, and each arm's masses. An outcome with two values has neither."""
    if np.isfinite(reach_of(data.y)):
        return None, {}
    tables = [laws.quantile_effects(CURVE_LEVELS, ALPHA, len(each)) for laws in each]
    return pd.concat(tables, ignore_index=True), {laws.arm: laws.masses() for laws in each}


def _arms(model: AdaptiveGenTE, data: Training, used: pd.DataFrame) -> tuple[dict, dict]:
    fit: ArmsFit = fitted(model)
    comparisons, pairs = with_rows(fit.comparisons), list(combinations(range(len(fit.arms)), 2))
    each = [
        comparisons.between(pair).average_effect("all", None, ALPHA / len(pairs)) for pair in pairs
    ]
    every_pair = pd.concat(each, ignore_index=True)
    every_pair.insert(1, "against", [fit.arms[first] for first, _ in pairs])
    quantiles, masses = _distributions(list(map(distributions_of, fit.against(0))), data)
    weight = comparisons.kept.sampling.weight
    facts = {
        "arms": list(fit.arms),
        "control": fit.arms.control,
        "n_in_arms": dict(zip(fit.arms, np.bincount(data.d).tolist(), strict=True)),
        "average_effects": model.average_effect(),
        "effects_on_the_overlap": model.average_effect(on="overlap"),
        "comparisons": every_pair,
        "marginal_quantile_effects": quantiles,
        "lower_is_better": fit.lower_is_better,
        "best_arm_shares": {
            arm: np.average(used.best_arm == arm, weights=weight) for arm in fit.arms
        },
        "randomization_p_value": None,
    }
    if data.chances is not None:
        facts["randomization_p_value"] = model.randomization_test(random_state=model.random_state)
    return facts, {"masses": masses}


def _dose(model: DoseGenTE, data: Training, used: pd.DataFrame) -> tuple[dict, dict]:
    fit: DoseFit = fitted(model)
    population = with_rows(fit.population)
    doses, quantiles = population.usual_doses(), None
    if np.isinf(reach_of(data.y)):
        quantiles = population.response(fit.landmarks, _DOSE_LEVELS, ALPHA)
    some = some_rows(data.x, 30)
    facts = {
        "support": fit.support.tolist(),
        "heap": fit.ranges.heap,
        "from_dose": fit.step[0],
        "to_dose": fit.step[1],
        "dose_response": population.response(np.union1d(doses, fit.landmarks), None, ALPHA),
        "quantile_response": quantiles,
        "landmarks": fit.landmarks.tolist(),
    }
    curves = pd.DataFrame({dose: fit.mean(some, dose) for dose in doses}).T
    return facts | _average(model), {"curves": curves, "doses": population.kept.treatment}


def _instrument(model: ComplierGenTE, data: Training, used: pd.DataFrame) -> tuple[dict, dict]:
    fit: ComplierFit = fitted(model)
    compliers = with_rows(fit.population)
    quantiles, masses = _distributions([compliers], data)
    kept, on_outcome = compliers.kept, table_of([fit.average.top], ALPHA, fit.reach)
    facts = {
        "treated": fit.arms.treated,
        "control": fit.arms.control,
        "n_treated": int(kept.treatment.sum()),
        "instrument": data.names[1],
        "instrument_levels": list(fit.instrument),
        "treated_by_instrument": arm_means(kept.treatment, kept.d, kept.sampling.weight).tolist(),
        "compliers": model.complier_share().iloc[0].to_dict(),
        "weak": bool(fit.average.strength < WEAK),
        "instrument_effect": on_outcome.iloc[0].to_dict(),
        "marginal_quantile_effects": quantiles,
    }
    effects = some_rows(used.effect.to_numpy(), len(used), data.weight)
    return facts | _average(model), {"masses": masses, "effects": effects}


def _average(model: DoseGenTE | ComplierGenTE) -> dict[str, float]:
    lower, upper = model.ate_interval(ALPHA)
    return {"ate": model.ate_, "ate_se": model.ate_se_, "ate_lower": lower, "ate_upper": upper}


_KINDS: dict[str, tuple[Any, Any]] = {
    "arms": (AdaptiveGenTE, _arms),
    "dose": (DoseGenTE, _dose),
    "instrument": (ComplierGenTE, _instrument),
}


def find(
    data: Training,
    x: np.ndarray,
    identifiers: pd.DataFrame,
    seed: int | None,
    lower_is_better: bool,
) -> Findings:
    """`x` and `identifiers` are those of all the file's rows, in the fit or not."""
    estimator, answers = _KINDS[data.kind]
    model = estimator() if seed is None else estimator(random_state=seed)
    fit_together([model], [data])
    if isinstance(fit := fitted(model), ArmsFit):
        fit.lower_is_better = lower_is_better
    used = data.used.to_numpy()
    effects = effects_table(fit, x, identifiers).assign(used_in_fit=used)
    facts, drawn = answers(model, data, effects[used])
    facts["tests"] = model.tests().set_index("hypothesis").p_value.to_dict()
    facts["no_effect_p_value"] = facts["tests"]["no_effect"]
    return Findings(data.kind, model, data, effects, facts, drawn)
