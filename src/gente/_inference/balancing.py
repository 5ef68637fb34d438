"""Inverse propensity weights, corrected so that they balance the covariates and the sites.

A learner shrinks weak confounders and small sites away, and an estimated propensity score leaves
some of their imbalance. So the Riesz representer α₀ is moved as little as possible until it gives
the right value for every function in a linear basis B:

    α = α₀ + B (BᵀWB + Λ)⁻¹ (m(B) − BᵀWα₀)

Here m is the estimand, and W holds the sampling weights. The estimate is the same as if the
cross-fitted residuals were regressed on B, and the fit were added to the outcome regression
(Bruns-Smith, Dukes, Feller and Ogburn, 2025). B has three parts.

| Part                       | Penalty Λ                                                          |
| Functions of the treatment | None                                                               |
| The sites' indicators      | None (fixed effects), or in an experiment that of random effects   |
| The covariates             | The least ridge penalty that adds only a bounded share of variance |

The covariates' penalty does not depend on the outcome. The variance uses the residuals of the
regression, corrected for their clusters' leverage as in the HC2 estimator.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gente._base.arrays import TINY, Floats, Mask
from gente._inference.sampling import Sampling

_COST = 1.4  # how many times balancing the covariates may raise the variance
_COVARIATES_LEVERAGE = 0.05  # the most of the noise that it may use up; it binds in small samples
_PENALTIES = np.logspace(-5, 1, 13)  # for each row, from almost none to almost prohibitive
MOST_COVARIATES = 200  # the time grows with their square
_ROUNDING = 1e-13  # for each row: a direction with no more variance than this has none
_MOST_LEVERAGE = 0.99  # a residual that was fitted exactly stays zero
_BLOCK = 2**16  # rows; products are taken in blocks, so that none copies all the covariates


class Adjustment(NamedTuple):
    """What the weights are to balance, beside the sites."""

    covariates: Floats  # (n, p), in standard units
    randomised: bool = False  # whether the design fixes the propensity scores
    site_penalty: float = 0.0  # that of random site effects; fixed effects have none

    def of(self, rows: Mask) -> "Adjustment":
        is_whole = rows.all() or not self.covariates.size
        return self if is_whole else self._replace(covariates=self.covariates[rows])


NO_COVARIATES = Adjustment(np.empty((0, 0)))


def most_imbalanced(x: Floats, treatment: Floats, sampling: Sampling) -> Floats:
    """Of very many covariates, keep those that go most with the treatment's columns, (n, k)."""
    if x.shape[1] <= MOST_COVARIATES:
        return x
    imbalance = np.linalg.norm(x.T @ sampling.partial_out(treatment), axis=1)
    return x[:, np.sort(np.argsort(-imbalance)[:MOST_COVARIATES])]


class Target(NamedTuple):
    """The estimand m, as what it makes of each function in the basis."""

    of_basis: Floats  # (n, k): each row's term of m for each function of the treatment
    # A mean outcome moves with the covariates' mean, in which each row counts this much. An effect
    # does not move with it.
    level: Floats | float = 0.0


class Balanced(NamedTuple):
    riesz: Floats
    residual: Floats  # what the regression leaves
    plug_in: Floats  # what the regression adds to each row's plug-in estimate
    error: Floats  # each row's term of Σ α × noise, with the variance that the regression took
    leverage: Floats  # the share of that variance that was taken, in each row's cluster
    solved: bool  # false if no weights on these rows give the estimand


def _directions(gram: Floats, rows: int) -> tuple[Floats, Floats]:
    """The eigenvalues and eigenvectors of the directions in which a basis varies."""
    sizes, axes = np.linalg.eigh(gram)
    varies = sizes > _ROUNDING * rows
    return sizes[varies], axes[:, varies]


def _blocks(rows: int) -> list[slice]:
    return [slice(first, first + _BLOCK) for first in range(0, rows, _BLOCK)]


def _weighted_product(left: Floats, weight: Floats, right: Floats) -> Floats:
    """leftᵀ W right, where W is the diagonal matrix of the weights."""
    return np.sum([left[b].T * weight[b] @ right[b] for b in _blocks(len(weight))], axis=0)


class Regression:
    """The basis B on some rows, factorised once for any number of estimands."""

    def __init__(
        self, basis: Floats, adjustment: Adjustment, residual: Floats, sampling: Sampling
    ) -> None:
        self.basis, self.residual = basis, residual
        self.x = adjustment.covariates if adjustment.covariates.size else np.empty((len(basis), 0))
        self.site_penalty = adjustment.site_penalty / sampling.weight.mean()
        self.sampling = sampling = sampling.normalised()

        # The treatment's functions are made orthogonal to the sites, and the covariates to both.
        weight, rows = sampling.weight, len(residual)
        apart = self._without_sites(basis)
        sizes, axes = _directions(basis.T * weight @ apart, rows)
        self.basis_axes = axes / np.sqrt(sizes)
        self.basis_apart = apart @ self.basis_axes
        self.x_along_basis = _weighted_product(self.basis_apart, weight, self.x)
        apart = self.basis_apart @ -self.x_along_basis
        apart += self.x
        apart -= sampling.site_means(self.x, self.site_penalty)
        self.x_sizes, self.x_axes = _directions(_weighted_product(self.x, weight, apart), rows)
        self.x_apart = apart[:, : len(self.x_sizes)]  # the rotation overwrites `apart`
        for block in _blocks(rows):
            self.x_apart[block] = apart[block] @ self.x_axes

    def _without_sites(self, values: Floats) -> Floats:
        return values - self.sampling.site_means(values, self.site_penalty)

    def _variance(self, riesz: Floats) -> float:
        """Under noise that is half a cluster's and half a row's own."""
        each = self.sampling.weight * riesz
        return float(each @ each + np.sum(self.sampling.totals(each) ** 2))

    def _explained(self, riesz: Floats, columns: Floats) -> Iterator[Floats]:
        """For each column, how far each cluster's weighted sum lies along it, squared."""
        each = self.sampling.weight * riesz
        return (self.sampling.totals(each * column) ** 2 for column in columns.T)

    def _used_up(self, inverse: Floats) -> Floats:
        """For each direction, the share of the noise that a ridge fit removes, over its size."""
        return inverse * (2 - inverse * self.x_sizes)

    def _ridge_inverse(self, riesz: Floats, gap: Floats) -> Floats:
        """1 / (size + penalty) for each direction of the covariates, at the least penalty."""
        explained = np.array([along.sum() for along in self._explained(riesz, self.x_apart)])
        room = _COVARIATES_LEVERAGE * (self.sampling.weight @ riesz**2)
        limit = _COST * self._variance(riesz)
        for penalty in len(riesz) * _PENALTIES:
            inverse = 1 / (self.x_sizes + penalty)
            is_cheap = self._variance(riesz + self.x_apart @ (inverse * gap)) <= limit
            if is_cheap and explained @ self._used_up(inverse) <= room:
                return inverse
        return np.zeros(len(gap))

    def _share(self, taken: Floats | float, riesz: Floats) -> Floats:
        """For each row, its cluster's `taken` as a share of the cluster's Σ weight × α²."""
        total = self.sampling.totals(self.sampling.weight * riesz**2)
        return (taken / (total + TINY))[self.sampling.cluster]

    def _errors(
        self, riesz: Floats, noise: Floats, inverse: Floats, level: Floats | float
    ) -> tuple[Floats, Floats]:
        """Each row's error and leverage. `noise` still holds the sites' effects.

        Random effects leave a site's weights a small mean, through which its effect stays an error.
        """
        sampling = self.sampling
        between = sampling.site_means(riesz - level)
        within, by_sites = riesz - between, sampling.explained_by_sites(riesz - between)
        shares = zip(self._used_up(inverse), self._explained(riesz, self.x_apart), strict=True)
        taken = np.sum(list(self._explained(riesz, self.basis_apart)), axis=0)
        taken += sum(share * along for share, along in shares)
        leverage = self._share(taken, riesz)
        parts = [
            (between * noise, leverage),
            (
                within * (noise - sampling.site_means(noise)),
                leverage + self._share(by_sites, within),
            ),
        ]
        error = np.sum(
            [part / np.sqrt(1 - h.clip(max=_MOST_LEVERAGE)) for part, h in parts], axis=0
        )
        return error, self._share(taken + by_sites, riesz).clip(max=_MOST_LEVERAGE)

    def balance(self, riesz: Floats, target: Target) -> Balanced:
        weight, level = self.sampling.weight, target.level
        wanted = weight @ target.of_basis
        riesz = riesz + self.sampling.site_means(level - riesz, self.site_penalty)
        riesz += self.basis_apart @ ((wanted - weight * riesz @ self.basis) @ self.basis_axes)
        gap = _weighted_product(level - riesz, weight, self.x) @ self.x_axes
        inverse = self._ridge_inverse(riesz, gap)
        riesz += self.x_apart @ (inverse * gap)
        missed = abs(wanted - weight * riesz @ self.basis).max()

        slopes = self.x_axes @ (inverse * (weight * self.residual @ self.x_apart))
        along_basis = weight * self.residual @ self.basis_apart - self.x_along_basis @ slopes
        coefficients = self.basis_axes @ along_basis
        unexplained = self.residual - self.basis @ coefficients
        noise = unexplained - np.hstack([self.x[b] @ slopes for b in _blocks(len(weight))])
        residual = self._without_sites(noise)
        error, leverage = self._errors(riesz, noise, inverse, level)
        return Balanced(
            riesz=riesz,
            residual=residual,
            plug_in=target.of_basis @ coefficients + level * (unexplained - residual),
            error=error + level * self.sampling.site_means(residual),
            leverage=leverage,
            solved=bool(missed <= 1e-3 * abs(wanted).max()),
        )
