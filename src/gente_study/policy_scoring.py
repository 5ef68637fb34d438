"""The truth about a treatment rule, which depends on whom the rule treats.

A method answers `NAME_assigned` with an arm for each held-out row. Those rows stand for the
population, and the design's question gives the `cost` and each rule's `budget`.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from gente_study.designs.sample import Sample

_SUFFIX = "_assigned"


def _rules(answers: Mapping[str, Any], sample: Sample) -> Iterator[tuple[str, np.ndarray]]:
    for name in sample.question.get("rules", ()):
        if name + _SUFFIX in answers:
            yield name, np.asarray(answers[name + _SUFFIX]).astype(int)


def _net_effects(sample: Sample) -> np.ndarray:
    """(arms, rows), with zeros for the control."""
    net = sample.test.theta.T - sample.question["cost"]
    return np.vstack([np.zeros(len(sample.test.y)), net])


def truths(answers: Mapping[str, Any], sample: Sample) -> dict[str, np.ndarray]:
    """Each rule's gain over nobody, everybody and a random choice, and its quantile effects."""
    found: dict[str, Any] = {}
    for name, arms in _rules(answers, sample):
        net, outcomes = _net_effects(sample), sample.test.truth["outcomes"].T
        gain, of_arms = np.choose(arms, net).mean(keepdims=True), net.mean(1)
        shares = np.bincount(arms, minlength=len(net)) / len(arms)
        both = np.quantile(
            [outcomes[0], np.choose(arms, outcomes)], sample.question["quantiles"], 1
        )
        found |= {
            f"{name}_nobody": gain,
            f"{name}_everybody": (gain - of_arms[1:]).round(12),
            f"{name}_random": (gain - shares @ of_arms).round(12),
            f"{name}_quantiles": both[:, 1] - both[:, 0],
        }
    return found


def gains(answers: Mapping[str, Any], sample: Sample) -> dict[str, float]:
    """What each rule treats and gains, and what the best possible rule gains within its budget."""
    found: dict[str, Any] = {}
    for name, arms in _rules(answers, sample):
        net = _net_effects(sample)
        places = int(sample.question["rules"][name].get("budget", 1) * len(arms))
        found |= {
            f"{name}_share": np.mean(arms > 0),
            f"{name}_gain": np.choose(arms, net).mean(),
            f"{name}_best_gain": np.sort(net.max(0))[::-1][:places].sum() / len(arms),
        }
    return found
