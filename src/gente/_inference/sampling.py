"""How the rows were sampled, and the means and variances that their weights and clusters give."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from gente._base.arrays import TINY, Floats, Integers, Mask


def _recoded(codes: Integers) -> Integers:
    """Number from 0 the codes that occur, in their order."""
    return (np.bincount(codes) > 0).cumsum()[codes] - 1


@dataclass(frozen=True)
class Sampling:
    weight: Floats  # each row's sampling weight; the scale does not matter
    cluster: Integers  # codes from 0. Independent rows are each their own cluster
    site: Integers | None = None  # codes from 0, of the groups that `sites` adjusts for

    def of(self, rows: Mask) -> "Sampling":
        if rows.all():
            return self
        site = None if self.site is None else _recoded(self.site[rows])
        return Sampling(self.weight[rows], _recoded(self.cluster[rows]), site)

    def normalised(self) -> "Sampling":
        """Return a copy whose weights have a mean of 1."""
        return replace(self, weight=self.weight / self.weight.mean())

    @cached_property
    def _members(self) -> sparse.csr_array:
        rows = np.arange(len(self.cluster))
        return sparse.csr_array((np.ones(len(rows)), (self.cluster, rows)))

    def totals(self, values: Floats) -> Floats:
        """Each cluster's sum of rows' values, (n,) or (n, k)."""
        if values.ndim == 1:
            return np.bincount(self.cluster, values).astype(float, copy=False)
        return self._members @ values

    @cached_property
    def _by_site(self) -> "Sampling":
        return Sampling(self.weight, np.asarray(self.site))

    def site_means(self, values: Floats, penalty: float = 0.0) -> Floats:
        """Each row's site's mean, shrunk as if `penalty` more rows were zero. Without sites, 0."""
        if self.site is None:
            return np.zeros(values.shape)
        totals = self._by_site.totals((values.T * self.weight).T)
        return (totals.T / (self._by_site.totals(self.weight) + penalty)).T[self.site]

    def explained_by_sites(self, riesz: Floats) -> Floats | float:
        """For each cluster, how much of its Σ weight × riesz² the sites' indicators explain."""
        if self.site is None:
            return 0.0
        cells = sparse.csr_array((self.weight * riesz, (self.cluster, self.site)))
        return cells.power(2) @ (1 / self._by_site.totals(self.weight))

    def share_within_sites(self, rows: Mask) -> float:
        """The share of these rows' degrees of freedom that their sites' fixed effects leave."""
        sites = 0 if self.site is None else np.count_nonzero(np.bincount(self.site[rows]))
        return float(1 - sites / rows.sum())

    def site_correction(self) -> Floats | float:
        """For each row, the factor that gives back the variance that its site's mean took."""
        if self.site is None:
            return 1.0
        cells = sparse.csr_array((self.weight, (self.site, self.cluster)))
        clusters = np.diff(cells.indptr)[self.site]
        return np.sqrt(clusters / np.maximum(clusters - 1, 1))

    def count(self, rows: Mask) -> int:
        """How many clusters hold one of these rows."""
        return int(np.count_nonzero(self.totals(rows.astype(float))))

    def mean(self, values: Floats | Integers | Mask) -> Floats:
        return self.weight @ values / self.weight.sum()

    def variance(self, influence: Floats, rows: Mask | None = None) -> float:
        """The cluster-robust variance of a sum of influence values that are zero outside `rows`."""
        totals = self.totals(influence)
        count = len(totals) if rows is None else self.count(rows)
        return float(totals @ totals * count / (count - 1)) if count > 1 else np.inf

    def degrees_of_freedom(self, riesz: Floats, leverage: Floats | float = 0.0) -> float:
        """Satterthwaite's degrees of freedom for the variance of Σ riesz × noise.

        A small arm, unequal weights and few or unequal clusters all lower them. So does the
        leverage of a regression that the residuals come from.
        """
        if not riesz.any():
            return 0.0
        shares = self.totals(abs(riesz)) ** 2
        count = shares.sum() ** 2 / (shares @ shares)
        return float(count - max(1, count * np.sum(leverage * riesz**2) / (riesz @ riesz)))

    def design_effect(self, residual: Floats | Integers) -> float:
        """How many times the clusters inflate the variance of a mean of `residual`; at least 1."""
        influence = self.weight * (residual - self.mean(residual))
        totals = self.totals(influence)
        return max(1.0, float(totals @ totals / (influence @ influence + TINY)))

    def _centred(self, values: Floats) -> Floats:
        return values - (self.mean(values) if self.site is None else self.site_means(values))

    def partial_out(self, values: Floats, controls: Floats | None = None) -> Floats:
        """The residuals of weighted least squares on the controls and a constant for each site."""
        values = self._centred(values)
        if controls is None:
            return values
        centred = self._centred(controls)
        spread = np.sqrt(self.mean(centred**2))
        varying = spread > 1e-9 * abs(controls).max(0)
        design = centred[:, varying] / spread[varying]
        weighted = design.T * self.weight
        return values - design @ np.linalg.lstsq(weighted @ design, weighted @ values, 1e-10)[0]
