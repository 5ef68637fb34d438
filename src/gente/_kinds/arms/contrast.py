"""The comparison of two arms, from each arm's outcome regression and propensity score."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from gente._base.arrays import Floats, Integers, Mask
from gente._engine.threads import arithmetic
from gente._estimands.benefit import benefit_bounds
from gente._estimands.no_effect import no_effect_p_value
from gente._estimands.randomization import randomization_p_value
from gente._estimands.same_shape import same_shape_p_value
from gente._fits.contrast import Contrast
from gente._fits.rows import Rows
from gente._inference.aipw import (
    POPULATIONS,
    aipw_scores,
    effect_terms,
    mean_scores,
    outcome_scores,
)
from gente._inference.crossfit import ArmsCrossFit, CrossFit
from gente._inference.distributions import DistributionPair, arm_distributions
from gente._inference.outcome import ConditionalCDF
from gente._inference.remainder import Nuisances
from gente._inference.scores import EffectTerms, Scores
from gente._learners.conditional import ConditionalDistributions
from gente._learners.protocol import (
    NuisanceModel,
    OutOfFold,
    Pair,
    PropensityModel,
    out_of_fold_propensities,
)

_TYPICAL_ROWS = 1000  # enough for the mean of the rows' variances


@dataclass
class ArmNuisances:
    model: NuisanceModel
    rows: Rows
    treatment_model: PropensityModel | None = None  # as in `ArmsFit`

    @cached_property
    def _out_of_fold(self) -> OutOfFold:
        return self.model.out_of_fold(self.rows.pooled_x, self.rows.fold, self.rows.known)

    def _by_fold(self, x: Floats, fold: Integers) -> Nuisances:
        found = self.model.out_of_fold(x, fold)
        return Nuisances(found.means, found.propensities)

    @cached_property
    def cross_fit(self) -> ArmsCrossFit:
        rows, means, e = self.rows, self._out_of_fold.means, self._out_of_fold.propensities
        if self.treatment_model:
            e = out_of_fold_propensities(self.treatment_model, rows.pooled_x, rows.fold)
        if rows.pooled_x is not rows.x:  # the CATEs may still differ between small sites
            gaps = self.model.out_of_fold(rows.x, rows.fold, rows.known).means - means
            means = means + gaps - np.sum(e * gaps, axis=0)
        found = rows.cross_fit(rows.outcome, means, e)
        return found._replace(remainder=rows.remainder(found.y, self._by_fold))

    @cached_property
    def conditional(self) -> ConditionalDistributions:
        return self._out_of_fold.distributions()


@dataclass
class ArmContrast(Contrast):
    populations = POPULATIONS
    shared_populations = "all", "control"  # the others differ from one treated arm to the next
    unidentified = "These groups have one arm only, overall or in each site, so they get no effect"

    name: str
    rows: Rows
    nuisances: ArmNuisances
    pair: Pair
    cross_fit: CrossFit
    members: Mask | slice  # the rows that `cross_fit` holds: all, or those of the two arms
    baseline: str = "control"

    def scores(self, on: str, group: Mask) -> Scores:
        return aipw_scores(self.cross_fit, on, group[self.members])

    def outcome_scores(self, on: str, group: Mask) -> tuple[Scores, Scores]:
        """Where several arms share their target population, they share the control's mean too."""
        control, first_other = None, int(self.pair[0] == 0)
        is_shared = on in self.shared_populations and isinstance(self.members, slice)
        if is_shared and self.pair[1] != first_other:
            first = self.nuisances.cross_fit.between(self.pair[0], first_other)
            control = mean_scores(first, on, group, 0)
        return outcome_scores(self.cross_fit, on, group[self.members], control)

    @property
    def completed_outcome(self) -> Floats:
        return self.cross_fit.y

    def ranked(self) -> CrossFit:
        return self.cross_fit

    def effect_terms(self) -> EffectTerms:
        return effect_terms(self.cross_fit)

    @cached_property
    def _conditional(self) -> ConditionalDistributions:
        return self.nuisances.conditional.of(self.pair, self.members)

    @property
    def _cdfs(self) -> list[ConditionalCDF]:
        return [partial(self._conditional.cdf, arm) for arm in (0, 1)]

    def _distributions(self, on: str, group: Mask) -> DistributionPair:
        with arithmetic():
            return arm_distributions(self.cross_fit, self._cdfs, on, group[self.members])

    def benefit_bounds(self, threshold: float, alpha: float, on: str) -> tuple[float, float]:
        with arithmetic():
            return benefit_bounds(self.cross_fit, self._cdfs, threshold, alpha, on)

    @cached_property
    def ranks(self) -> Floats:
        """Each outcome's level in either arm's conditional distribution, (2, n)."""
        outcome = self.cross_fit.outcome
        ties = np.random.default_rng(self.rows.seed).random(len(outcome.seen))
        ranks = self._conditional.ranks(outcome.indicators().values, ties)
        return np.where(outcome.seen, ranks, np.nan)

    @property
    def own_rank(self) -> Floats:
        return np.choose(self.cross_fit.d, self.ranks)

    @cached_property
    def no_effect_p_value(self) -> float:
        return no_effect_p_value(self.cross_fit, self.ranks)

    def same_shape_p_value(self) -> float:
        """A binary outcome cannot shift as a whole, so only no effect leaves its shape the same."""
        if (spreads := self._conditional.spreads()) is None:
            return self.no_effect_p_value
        x = self.rows.x[:: -(-len(self.rows.x) // _TYPICAL_ROWS)]
        with arithmetic():
            variances = self.nuisances.model.cate_se(x, self.pair) ** 2
        if np.isnan(variances).all():  # an error in the CATE would pass for a change of spread
            return np.nan
        return same_shape_p_value(self.cross_fit, spreads, float(np.nan_to_num(variances).mean()))

    def randomization_p_value(self, draws: int, seed: int) -> float:
        rows, model = self.cross_fit.with_outcomes, self.nuisances.model
        some = np.arange(len(self.rows.fold))[self.members][self.cross_fit.outcome.seen]
        x = self.rows.x[some]
        if np.ptp(rows.y) == 0:
            return 1.0
        with arithmetic():
            residual = model.pooled_residuals(x, rows.y, rows.sampling.weight)
            standard = model.standardise(x).astype(float)
            cluster = self.rows.given_cluster[some]
            p_value = randomization_p_value(rows, cluster, residual, standard, draws, seed)
        # Loss may depend on the treatment, which no redraw mimics. So the other test must agree.
        return (
            p_value if self.cross_fit.outcome.seen.all() else max(p_value, self.no_effect_p_value)
        )
