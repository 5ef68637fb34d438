"""Hold a method's answers against the truth. Every study's scores come from here.

For a quantity NAME whose truth the design gives, a method may answer `NAME`, `NAME_lower` and
`NAME_upper`, and the scores are `NAME_mse`, `NAME_coverage` and so on. The CATE's keys have no
prefix: `effect`, `lower` and `upper` give `mse` and `coverage`. `NAME_p_value` gives
`NAME_rejects`. Any answer that is a single number is also kept as it is. The truth about
a treatment rule depends on the rule, and comes from `policy_scoring`.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gente_study import policy_scoring
from gente_study.designs.sample import Sample
from gente_study.errors import StudyError

ALPHA = 0.05
NON_FINITE = "non-finite estimate"

Answers = Mapping[str, np.ndarray]


def _interval_scores(truth: np.ndarray, lower: Any, upper: Any, for_rows: bool) -> dict[str, float]:
    """The interval score of Gneiting and Raftery (2007) is the width plus 2/α times any miss."""
    width, miss = upper - lower, (lower - truth).clip(0) + (truth - upper).clip(0)
    covered = np.where(np.isnan(lower) | np.isnan(upper), np.nan, miss == 0)
    scores = {
        "coverage": covered.mean(),
        "width": width.mean(),
        "interval_score": (width + 2 / ALPHA * miss).mean(),
        "unbounded": np.isinf(width).mean(),
    }
    if not for_rows:  # for a band, this is whether it covers at every level
        scores["least_coverage"] = covered.reshape(len(covered), -1).mean(1).min()
    return scores


def _shaped(answers: Answers, key: str, truth: np.ndarray) -> np.ndarray:
    """A truth may stand for several answers, as one value does for all subgroups."""
    answer = np.atleast_1d(answers[key])
    if answer.shape[answer.ndim - truth.ndim :] != truth.shape:
        raise StudyError(f"`{key}` has shape {answer.shape}, but its truth has {truth.shape}.")
    return answer


def _quantity(answers: Answers, name: str, truth: np.ndarray, for_rows: bool) -> dict[str, Any]:
    prefix = "" if name == "effect" else f"{name}_"
    scores = {}
    if name in answers:
        scores["mse"] = np.mean((_shaped(answers, name, truth) - truth) ** 2)
    if f"{prefix}lower" in answers and f"{prefix}upper" in answers:
        lower, upper = (_shaped(answers, prefix + side, truth) for side in ("lower", "upper"))
        scores |= _interval_scores(truth, lower, upper, for_rows)
    return {prefix + measure: value for measure, value in scores.items()}


def _calibration(y: np.ndarray, quantiles: np.ndarray, q: np.ndarray) -> dict[str, float]:
    """For each held-out row's quantiles in its own arm, which need no causal truth.

    The miscalibration is the worst error of a level's share, in a third of the rows by predicted
    median, beyond two standard errors. An outcome that ties may count on either side.
    """
    gap, errors = y[:, None] - quantiles, [0.0]
    order = np.lexsort([quantiles.mean(1), quantiles[:, len(q) // 2]])
    for third in np.array_split(gap[order], 3):
        excess = np.maximum((third < 0).mean(0) - q, q - (third <= 0).mean(0))
        errors.append((excess - 2 * np.sqrt(q * (1 - q) / len(third))).max())
    return {"pinball": np.maximum(q * gap, (q - 1) * gap).mean(), "miscalibration": max(errors)}


def score(answers: Answers, sample: Sample) -> dict[str, Any]:
    """One fit's scores. A non-finite estimate for some row makes it a failed fit."""
    scores: dict[str, Any] = {}
    with np.errstate(over="ignore", invalid="ignore"):
        for name, truth in sample.test.truth.items():
            scores |= _quantity(answers, name, truth, for_rows=True)
        if not all(np.isfinite(value) for key, value in scores.items() if key.endswith("mse")):
            return {"failure": NON_FINITE}
        for name, truth in {**sample.truth, **policy_scoring.truths(answers, sample)}.items():
            scores |= _quantity(answers, name, np.asarray(truth), for_rows=False)
    scores |= policy_scoring.gains(answers, sample)
    if "own_quantiles" in answers:
        levels = np.array(sample.question["quantiles"])
        scores |= _calibration(sample.test.y, answers["own_quantiles"], levels)
    numbers = {name: float(value) for name, value in answers.items() if np.ndim(value) == 0}
    for name in [name for name in numbers if name.endswith("p_value")]:
        rejects = np.nan if np.isnan(numbers[name]) else float(numbers[name] < ALPHA)
        scores[name.removesuffix("p_value") + "rejects"] = rejects
    if not scores:
        known = ", ".join([*sample.test.truth, *sample.truth])
        raise StudyError(f"it returned {', '.join(answers)}, but the design's truths are {known}.")
    return scores | {name: value for name, value in numbers.items() if name not in scores}
