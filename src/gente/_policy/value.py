"""What a treatment rule gains over another, in the mean and in the outcome's distribution.

    θ = E[Σₐ cₐ(X) × (μₐ(X) − cost × 1{a ≠ 0})],    cₐ(x) = π(a | x) − π′(a | x)
    score = Σₐ cₐ(X) × (μₐ(X) − cost × 1{a ≠ 0}) + α × (Y − μ_D(X)),    α = c_D(X) / e_D(X)

This is the AIPW score (Dudík, Langford and Li, 2011). `balancing` corrects α, with an intercept for
each arm among the rows that the rule gives the same arm. Each row is assigned by the rule that was
learnt without its fold. Two errors are missing from the influence values, and widen the interval.

- Each fold's rule is made from the other folds' outcomes, so an accidental agreement between two
  folds counts in both. That adds at most the part of the variance that comes from the rule's own
  noise, which is read off how often the folds' rules disagree.
- The rule that is handed over was learnt from all rows, and gains more or less than the folds'
  rules. The outcome regressions show by about how much.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import combinations

import numpy as np

from gente._base.arrays import TINY, Floats, Integers, Mask
from gente._inference.aipw import aipw, aipw_scores
from gente._inference.balancing import Regression, Target
from gente._inference.crossfit import ArmsCrossFit
from gente._inference.distributions import (
    CDFScores,
    DistributionPair,
    arm_distributions,
    distribution_pair,
    outcome_distribution,
)
from gente._inference.estimates import Estimate, estimate
from gente._inference.outcome import ConditionalCDF
from gente._inference.remainder import remainder_inflation
from gente._inference.residuals import Residuals
from gente._inference.scores import Scores, average
from gente._inference.weights import MOST_EXTRAPOLATED, usable
from gente._policy.terms import Terms

_LEAST_CLUSTERS = 5  # of an arm among the rows that get one recommendation, for its own intercept

Comparison = int | None  # the arm that everybody gets, or None for the rule's shares at random


def inverse_propensities(rows: ArmsCrossFit) -> Floats:
    """For each row's own arm. It is zero in a site that has one arm, and so nothing to compare."""
    each = zip(rows.propensities, rows.lacks_counterparts, strict=True)
    found = [
        own if rows.is_known else usable(own, rows.d == arm, rows.sampling.weight, lacks)
        for arm, (own, lacks) in enumerate(each)
    ]
    is_compared = rows.sampling.site is None or np.choose(rows.d, rows.propensities) < 1
    return is_compared / (np.choose(rows.d, found) + TINY)


def _mixture_cdf(
    cdfs: Sequence[ConditionalCDF], probabilities: Floats, rows: Integers, cuts: Floats
) -> Floats:
    found = np.zeros((len(rows), len(cuts)))
    for cdf, probability in zip(cdfs, probabilities[:, rows], strict=True):
        if (some := probability > 0).any():
            found[some] += probability[some, None] * cdf(rows[some], cuts)
    return found


@dataclass(frozen=True)
class PolicyValue:
    """A rule is held as π(a | x), of shape (arms, n), so that no lottery's draw adds noise."""

    rows: ArmsCrossFit
    terms: Terms
    final: Floats  # the rule that was learnt from all rows
    by_fold: Sequence[Floats]  # each rule that was learnt without one fold

    @cached_property
    def _everyone(self) -> Mask:
        return np.ones(len(self.rows.y), bool)

    @cached_property
    def _residual(self) -> Floats:
        return self.rows.y - np.choose(self.rows.d, self.rows.means)

    @cached_property
    def _gains(self) -> Floats:
        return self.terms.net_gains(self.rows.means)

    def _contrast(self, rule: Floats, against: Comparison) -> Floats:
        """c, of shape (arms, n). It is rounded so that it is exactly zero where the rules agree."""
        other = self.rows.sampling.mean(rule.T) if against is None else np.eye(len(rule))[against]
        return (rule - other[:, None]).round(12)

    def _held_out_contrast(self, against: Comparison) -> Floats:
        return np.choose(self.rows.fold, [self._contrast(one, against) for one in self.by_fold])

    @cached_property
    def _cells(self) -> list[tuple[int, Mask]]:
        """The basis of the regression: an arm, and the rows among which it has an intercept."""
        arms, count = range(len(self.rows.means)), self.rows.sampling.count
        cells, treated = [(arm, self._everyone) for arm in arms], self._held_out_contrast(0)[1:]
        offered = np.where(treated.any(0), 1 + treated.argmax(0), 0)
        for recommended in np.unique(offered):
            among = offered == recommended
            # With many arms, only those that a rule is usually compared with get an intercept.
            compared = arms if len(arms) <= 4 else {0, int(recommended)}
            if min(count(among & (self.rows.d == arm)) for arm in compared) >= _LEAST_CLUSTERS:
                cells += [(arm, among) for arm in compared]
        return cells

    @cached_property
    def _regression(self) -> Regression:
        basis = np.column_stack([among & (self.rows.d == arm) for arm, among in self._cells])
        return Regression(
            basis.astype(float), self.rows.adjustment, self._residual, self.rows.sampling
        )

    def _scores(self, contrast: Floats) -> Scores:
        """Of the change in the mean outcome, before any cost."""
        rows, everyone = self.rows, self._everyone
        riesz = np.choose(rows.d, contrast) * inverse_propensities(rows)
        scores = Scores(
            score=np.sum(contrast * rows.means, axis=0) + riesz * self._residual,
            mass=np.ones(len(riesz)),
            riesz=riesz,
            residuals=Residuals(
                rows.outcome, self._residual, (riesz > 0).astype(int), rows.sampling
            ),
            rows=everyone,
            extrapolated=np.any(rows.lacks_counterparts & (contrast != 0), axis=0),
        )
        target = Target(np.column_stack([among * contrast[arm] for arm, among in self._cells]))
        found = self._regression.balance(riesz, target)
        inflation = remainder_inflation(rows.remainder, rows.sampling.count(everyone))
        return scores.balanced(found, everyone, inflation) if found.solved else scores

    def _instability(self, against: Comparison) -> float:
        """The share of the variance that the dependence between folds may add; at most 1."""
        mean = self.rows.sampling.mean
        pairs = combinations(self.by_fold, 2)
        disagreement = np.mean([mean(np.sum((first - second) ** 2, 0)) for first, second in pairs])
        size = np.mean([mean(np.sum(self._contrast(one, against) ** 2, 0)) for one in self.by_fold])
        return float(min(1, disagreement / (size + TINY)))

    def _predicted_gain(self, rule: Floats, against: Comparison) -> float:
        return float(
            self.rows.sampling.mean(np.sum(self._contrast(rule, against) * self._gains, 0))
        )

    def _drift(self, against: Comparison) -> float:
        """The mean square of the gap between the final rule's gain and a fold's rule's."""
        final, *others = (self._predicted_gain(one, against) for one in (self.final, *self.by_fold))
        return float(np.mean(np.subtract(others, final) ** 2))

    def _with_pooled_noise(self, found: Estimate, contrasts: Sequence[Floats]) -> Estimate:
        """Where the two rules differ in a handful of rows, those show too little of the noise.

        It is then taken to be that of the ATE, for the share of rows in which the rules differ.
        """
        arms = range(1, len(self.rows.means))
        ate = max((aipw(self.rows.between(0, arm)) for arm in arms), key=lambda one: one.se)
        share = max(self.rows.sampling.mean(np.sum(one**2, axis=0) / 2) for one in contrasts)
        se = max(found.se, ate.se * float(np.sqrt(share)))
        return found._replace(se=se, degrees_of_freedom=ate.degrees_of_freedom, cause=ate.cause)

    def gain(self, against: Comparison = 0) -> Estimate:
        """The net gain for each row of the population."""
        if not (final := self._contrast(self.final, against)).any():
            return Estimate(0.0, 0.0)  # the rule is the one that it is compared with
        contrast, sampling = self._held_out_contrast(against), self.rows.sampling
        scores, sign = self._scores(contrast), self.terms.sign
        score = scores.score - sign * self.terms.cost * contrast[1:].sum(0)
        error = scores.further_error
        if against is None:  # the shares are estimated from the same rows
            error = error - sign * sampling.mean(self._gains.T) @ contrast
        statistic = average(replace(scores, score=score, further_error=error)).times(sign)
        variance, drift = sampling.variance(statistic.influence), self._drift(against)
        factor = np.sqrt(1 + self._instability(against) + (drift / variance if variance else 0))
        found = estimate(statistic.inflated(factor), scores.residuals)
        return self._with_pooled_noise(found, [contrast, final]) if found.cause else found

    @property
    def supports_quantiles(self) -> bool:
        """Rows that the rule leaves alone cancel in a mean, but they decide where a quantile is."""
        lacks = self.rows.lacks_counterparts
        extrapolated = self.rows.sampling.mean(lacks[0] | np.any(lacks & (self.final > 0), axis=0))
        return bool(extrapolated <= MOST_EXTRAPOLATED or not self.final[1:].any())

    def distributions(self, cdfs: Sequence[ConditionalCDF]) -> DistributionPair:
        """If nobody is treated, and under the rule. `cdfs` holds each arm's conditional one.

        The second is the first plus the rule's change, so that the errors of the rows that the rule
        leaves untreated cancel. Near break-even, rules with the same net gain treat very different
        shares. So the plug-in term is the final rule's, and only the correction is out of fold.
        Where the two rules differ, nothing corrects the plug-in term, and its error is taken to be
        that which an AIPW estimate would have there.
        """
        rows, two_arms = self.rows, replace(self.rows.between(0, 1), every_arm=None)
        if len(self.final) == 2 and not self.final[0].any():  # the rule treats everybody
            return arm_distributions(two_arms, cdfs)
        share = rows.sampling.weight / rows.sampling.weight.sum()
        nobody = -share * aipw_scores(two_arms).riesz * (rows.d == 0)
        received = np.eye(len(self.final))[rows.d].T
        target, observed = (partial(_mixture_cdf, cdfs, one) for one in (self.final, received))
        held_out, in_sample = (
            CDFScores(nobody + share * self._scores(contrast).riesz, target, observed)
            for contrast in (self._held_out_contrast(0), self._contrast(self.final, 0))
        )
        pair = distribution_pair(two_arms, [CDFScores(nobody, cdfs[0]), held_out])
        base, own = (one.influence for one in pair.both)
        own_error = base + np.sqrt(1 + self._instability(0)) * (own - base)
        gap_error = (
            outcome_distribution(in_sample, pair.control.grid, rows.sampling).influence - own
        )
        return pair._replace(
            control=replace(pair.control, influence=np.vstack([base, 0 * gap_error])),
            treated=replace(pair.treated, influence=np.vstack([own_error, gap_error])),
        )
