"""Distributional effects against known laws, through the public methods."""

import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from gente import AdaptiveGenTE, DataWarning, GenTE, fit_many
from gente_study.designs.laws import LAWS
from gente_study.methods.quantile_peers import forest_quantiles, linear_quantiles

ALPHA = 0.05
LEVELS = np.array([0.1, 0.25, 0.5, 0.75, 0.9])
POPULATION_ROWS, CONDITIONAL_ROWS, NEW_ROWS = 1000, 2000, 500

Functionals = dict[str, Callable[[np.ndarray], Any]]


def _adaptive(samples: list[Any], seeds: list[int]) -> list[AdaptiveGenTE]:
    return fit_many([AdaptiveGenTE(random_state=seed, n_jobs=1) for seed in seeds], samples)


def _functionals(line: float) -> Functionals:
    return {
        "sd": np.std,
        "share": lambda y: np.mean(y <= line),
        "tail_mean": lambda y: np.sort(y)[-len(y) // 10 :].mean(),
    }


def _answers(
    model: AdaptiveGenTE, functionals: Functionals, truths: dict[str, Any], seed: int
) -> Iterator[dict[str, Any]]:
    def covered(lower: pd.Series, upper: pd.Series, truth: Any) -> np.ndarray:
        return ((lower <= truth) & (truth <= upper)).to_numpy()

    table, truth = model.marginal_quantile_effect(LEVELS), truths["quantile"]
    for row, hit in zip(table.itertuples(), covered(table.lower, table.upper, truth), strict=True):
        sizes = {"estimate": row.estimate, "width": row.upper - row.lower}
        yield {"measure": "quantile", "q": row.q, "hit": hit} | sizes
    yield {"measure": "band", "hit": covered(table.band_lower, table.band_upper, truth).all()}
    for name, functional in functionals.items():
        change = model.distribution_effect(functional)
        yield {"measure": name, "hit": covered(change.lower, change.upper, truths[name])[0]}
    p_values = {
        "same_at_all_quantiles": model.tests()
        .set_index("hypothesis")
        .p_value.same_at_all_quantiles,
        "randomization": model.randomization_test(random_state=seed),
    }
    yield from ({"measure": name, "hit": p < ALPHA} for name, p in p_values.items())


def population(law: str, seeds: list[int]) -> pd.DataFrame:
    """A `hit` is an interval that covers, or a test that rejects."""
    control, treated = LAWS[law].populations()
    functionals = _functionals(line=np.quantile(control, 0.25))
    truths = {name: one(treated) - one(control) for name, one in functionals.items()}
    truths["quantile"] = np.quantile(treated, LEVELS) - np.quantile(control, LEVELS)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)  # the chances are estimated, on purpose
        models = _adaptive([LAWS[law].draw(POPULATION_ROWS, seed) for seed in seeds], seeds)
        rows = [
            {"law": law, "seed": seed} | answer
            for seed, model in zip(seeds, models, strict=True)
            for answer in _answers(model, functionals, truths, seed)
        ]
    return pd.DataFrame(rows).astype({"hit": float})


def _by_arm(fit: Callable[..., np.ndarray], sample: Any, new: np.ndarray) -> np.ndarray:
    y, d, x = sample
    return fit(y[d == 1], x[d == 1], new, LEVELS) - fit(y[d == 0], x[d == 0], new, LEVELS)


def conditional(law: str, seeds: list[int]) -> pd.DataFrame:
    """The error of θ(x, q) at new rows. GenTE is as in the paper's study of quantile effects."""
    own, rows = LAWS[law], []
    samples = [own.draw(CONDITIONAL_ROWS, seed) for seed in seeds]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        ours = _adaptive(samples, seeds)
        published: list[GenTE] = fit_many(GenTE(weight_decay=0.0), samples)
    for seed, sample, adaptive, gente in zip(seeds, samples, ours, published, strict=True):
        new = own.covariates(np.random.default_rng([seed, 1]), NEW_ROWS)
        truth = own.conditional_effect(new, LEVELS)
        estimates = {
            "adaptive": adaptive.quantile_effect(new, LEVELS),
            "gente": gente.quantile_effect(new, LEVELS),
            "linear": _by_arm(linear_quantiles, sample, new),
            "forest": _by_arm(forest_quantiles, sample, new),
        }
        lower, upper = adaptive.quantile_effect_interval(new, LEVELS)
        found = {f"mse_{name}": np.mean((one - truth) ** 2) for name, one in estimates.items()}
        found["coverage"] = np.mean((lower <= truth) & (truth <= upper))
        rows.append({"law": law, "seed": seed, "width": np.mean(upper - lower)} | found)
    return pd.DataFrame(rows)
