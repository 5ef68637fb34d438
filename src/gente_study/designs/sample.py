"""One sample of a design, as methods receive it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

Draw = dict[str, Any]  # what a design returns; docs/extending.md lists the keys
# What an analyst knows of the design.
KEYWORDS = "groups", "strata", "sample_weight", "propensity", "Z", "event"
_HIDDEN = "Only scoring sees the truth. A method that needs it must have `oracle: true`."


@dataclass(frozen=True)
class Units:
    """Rows of a sample. `truth` is empty for every method but an oracle."""

    x: np.ndarray  # (rows, p)
    d: np.ndarray  # (rows,)
    y: np.ndarray  # (rows,), with NaN where the outcome is missing
    truth: Mapping[str, np.ndarray] = field(default_factory=dict)
    groups: np.ndarray | None = None
    sample_weight: np.ndarray | None = None
    propensity: np.ndarray | None = None
    Z: np.ndarray | None = None
    strata: np.ndarray | None = None
    event: np.ndarray | None = None  # 0 where the time `y` is censored

    @property
    def theta(self) -> np.ndarray:
        """The true CATE of each row."""
        if "effect" not in self.truth:
            raise AttributeError(_HIDDEN)
        return self.truth["effect"]

    @property
    def terms(self) -> np.ndarray:
        """The true CATE's additive terms, one in each column."""
        return self.truth.get("terms", self.theta[:, None])

    @property
    def keywords(self) -> dict[str, np.ndarray]:
        """The study's design, as keyword arguments of an estimator's `fit`."""
        return {name: vars(self)[name] for name in KEYWORDS if vars(self)[name] is not None}

    @property
    def observed(self) -> dict[str, np.ndarray]:
        return {"x": self.x, "d": self.d, "y": self.y, **self.keywords}

    def take(self, rows: np.ndarray) -> "Units":
        truth = {name: values[rows] for name, values in self.truth.items()}
        return Units(truth=truth, **{name: values[rows] for name, values in self.observed.items()})


@dataclass(frozen=True)
class Sample:
    train: Units
    test: Units
    seed: int
    question: Mapping[str, Any] = field(default_factory=dict)  # such as the quantile levels
    truth: Mapping[str, Any] = field(default_factory=dict)  # the population's, such as its ATE

    @property
    def keywords(self) -> dict[str, Any]:
        """The keyword arguments of an estimator's `fit`, for the training rows."""
        horizon = {} if self.train.event is None else {"horizon": self.question["horizon"]}
        return self.train.keywords | horizon

    def without_truth(self) -> "Sample":
        train, test = replace(self.train, truth={}), replace(self.test, truth={})
        return Sample(train, test, self.seed, self.question)
