"""A sum of soft rules, for what a smooth network blurs: thresholds, and the boxes that they make.

A rule is a coefficient times an arm's indicator times up to three factors. A factor is a
covariate x itself, or a gate σ(slope × (x − cut)), which is a step if steep and a ramp if not.
"""

from dataclasses import dataclass, fields

import numpy as np

MOST_ARMS = 20
DEPTH = 3  # factors in a rule
# What a rule is multiplied by in each arm: it holds in all, sets the control against the others,
# or holds in one arm alone.
BOTH, CONTRAST, CONTROL, TREATED = range(4)
_ALONE = np.eye(MOST_ARMS, dtype=np.float32)
ARM_FACTORS = np.vstack([_ALONE.sum(0), 0.5 - _ALONE[0], _ALONE])

Factor = tuple[int, float, float]  # column, cut and slope. A slope of 0 means x itself
Rule = tuple[int, tuple[Factor, ...]]  # its arms and its factors
_ABSENT = -1, 0.0, 0.0


def gate(z: np.ndarray) -> np.ndarray:
    """The logistic function, through tanh, which cannot overflow."""
    return 0.5 + 0.5 * np.tanh(0.5 * z)


@dataclass(frozen=True)
class Rules:
    arms: np.ndarray  # (K,): a row of `ARM_FACTORS`
    column: np.ndarray  # (K, DEPTH); −1 where a rule has fewer factors
    cut: np.ndarray  # (K, DEPTH)
    slope: np.ndarray  # (K, DEPTH)
    coefficient: np.ndarray  # (K,)
    errors: np.ndarray  # (K, draws): posterior draws of the coefficients, less their means

    @classmethod
    def of(cls, rules: list[Rule]) -> "Rules":
        """With coefficients of zero."""
        table = np.array([own + (_ABSENT,) * (DEPTH - len(own)) for _, own in rules], np.float32)
        column, cut, slope = table.transpose(2, 0, 1)
        arms = np.array([arms for arms, _ in rules])
        return cls(arms, column.astype(int), cut, slope, np.zeros(len(rules)), table[:, :0, 0])

    def take(self, chosen: np.ndarray) -> "Rules":
        return Rules(*(getattr(self, part.name)[chosen] for part in fields(self)))

    def listed(self) -> list[Rule]:
        parts = (part.tolist() for part in (self.arms, self.column, self.cut, self.slope))
        return [
            (arms, tuple(factor for factor in zip(*own, strict=True) if factor[0] >= 0))
            for arms, *own in zip(*parts, strict=True)
        ]

    def products(self, x: np.ndarray) -> np.ndarray:
        """Each rule's product of factors, (K, n), for covariates in columns' order, (p, n)."""
        products = np.ones((len(self.arms), x.shape[1]), dtype=np.float32)
        for column, cut, slope in zip(self.column.T, self.cut.T, self.slope.T, strict=True):
            gated, plain = slope != 0, (slope == 0) & (column >= 0)
            products[plain] *= x[column[plain]]
            products[gated] *= gate(slope[gated, None] * (x[column[gated]] - cut[gated, None]))
        return products

    def design(self, x: np.ndarray, d: np.ndarray) -> np.ndarray:
        """The same, in each row's own arm."""
        return self.products(x) * ARM_FACTORS[self.arms].take(d, axis=1)

    def means(self, x: np.ndarray, arms: int = 2) -> np.ndarray:
        """Each arm's mean, (arms, n), for rows (n, p)."""
        return (ARM_FACTORS[self.arms, :arms].T * self.coefficient) @ self.products(x.T.copy())

    def mean_errors(self, x: np.ndarray, arms: int) -> np.ndarray:
        """The same for each draw of the errors: (arms, draws, n)."""
        coefficients = ARM_FACTORS[self.arms, :arms].T[:, None] * self.errors.T
        return np.tensordot(coefficients, self.products(x.T.copy()), axes=1)
