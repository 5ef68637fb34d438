"""How the rows were sampled, and the means and variances that their weights and clusters give."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from gente._base.arrays import TINY, Floats, Integers, Mask


@dataclass(frozen=True)
class Sampling:
    weight: Floats  # each row's sampling weight; the scale does not matter
    cluster: Integers  # codes from 0. Independent rows are each their own cluster

    def of(self, rows: Mask) -> "Sampling":
        return Sampling(self.weight[rows], np.unique(self.cluster[rows], return_inverse=True)[1])

    def totals(self, values: Floats) -> Floats:
        """Each cluster's sum of rows' values, (n,) or (n, k)."""
        if values.ndim == 1:
            return np.bincount(self.cluster, values).astype(float, copy=False)
        rows = np.arange(len(values))
        return sparse.csr_array((np.ones(len(rows)), (self.cluster, rows))) @ values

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

    def degrees_of_freedom(self, riesz: Floats) -> float:
        """Satterthwaite's degrees of freedom for the variance of Σ riesz × noise.

        A small arm, unequal weights and few or unequal clusters all lower them.
        """
        shares = self.totals(abs(riesz)) ** 2
        return float(shares.sum() ** 2 / (shares @ shares) - 1) if shares.any() else 0.0

    def design_effect(self, residual: Floats | Integers) -> float:
        """How many times the clusters inflate the variance of a mean of `residual`; at least 1."""
        influence = self.weight * (residual - self.mean(residual))
        totals = self.totals(influence)
        return max(1.0, float(totals @ totals / (influence @ influence + TINY)))

    def partial_out(self, values: Floats, controls: Floats) -> Floats:
        """The residuals of weighted least squares on the controls and a constant."""
        centred = controls - self.mean(controls)
        spread = np.sqrt(self.mean(centred**2))
        varying = spread > 1e-9 * abs(controls).max(0)
        design = np.column_stack([np.ones(len(values)), centred[:, varying] / spread[varying]])
        weighted = design.T * self.weight
        return values - design @ np.linalg.lstsq(weighted @ design, weighted @ values, 1e-10)[0]
