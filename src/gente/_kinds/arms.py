"""Two or more arms. The nuisances are each arm's outcome regression and its propensity score."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import combinations

import numpy as np

from gente._base.arrays import Floats, Integers, Mask
from gente._base.errors import InputError
from gente._checks.screening import Screened
from gente._data.arms import Level
from gente._engine.threads import arithmetic
from gente._inference.aipw import (
    POPULATIONS,
    aipw,
    aipw_scores,
    effect_terms,
    mean_scores,
    outcome_scores,
)
from gente._inference.calibration import constant_effect_p_value
from gente._inference.crossfit import ArmsCrossFit, CrossFit
from gente._inference.distributions import DistributionPair, arm_distributions
from gente._inference.estimates import bonferroni
from gente._inference.no_effect import no_effect_p_value
from gente._inference.projection import EffectTerms
from gente._inference.randomization import randomization_p_value
from gente._inference.remainder import Nuisances
from gente._inference.same_shape import same_shape_p_value
from gente._inference.scores import Scores, average
from gente._kinds.contrast import Contrast, se_from_interval
from gente._kinds.fit import DiscreteFit, by_chunks, mean_cate
from gente._kinds.preparation import problem_of
from gente._kinds.rows import Rows, common_fields
from gente._learners.conditional import ConditionalDistributions
from gente._learners.protocol import Learner, NuisanceModel, OutOfFold, Pair

SHARED_POPULATIONS = "all", "control"  # the others differ from one treated arm to the next
_TYPICAL_ROWS = 1000  # enough for the mean of the rows' variances


@dataclass
class ArmNuisances:
    model: NuisanceModel
    rows: Rows

    @cached_property
    def _out_of_fold(self) -> OutOfFold:
        return self.model.out_of_fold(self.rows.pooled_x, self.rows.fold, self.rows.known)

    def _by_fold(self, x: Floats, fold: Integers) -> Nuisances:
        found = self.model.out_of_fold(x, fold)
        return Nuisances(found.means, found.propensities)

    @cached_property
    def cross_fit(self) -> ArmsCrossFit:
        rows, means, e = self.rows, self._out_of_fold.means, self._out_of_fold.propensities
        if rows.pooled_x is not rows.x:  # the CATEs may still differ between small sites
            gaps = self.model.out_of_fold(rows.x, rows.fold, rows.known).means - means
            means = means + gaps - np.sum(e * gaps, axis=0)
        return rows.cross_fit(rows.y, means, e, rows.remainder(self._by_fold))

    @cached_property
    def conditional(self) -> ConditionalDistributions:
        return self._out_of_fold.distributions()


@dataclass
class ArmContrast(Contrast):
    populations = POPULATIONS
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
        is_shared = on in SHARED_POPULATIONS and isinstance(self.members, slice)
        if is_shared and self.pair[1] != first_other:
            first = self.nuisances.cross_fit.between(self.pair[0], first_other)
            control = mean_scores(first, on, group, 0)
        return outcome_scores(self.cross_fit, on, group[self.members], control)

    def effect_terms(self) -> EffectTerms:
        return effect_terms(self.cross_fit)

    @cached_property
    def _conditional(self) -> ConditionalDistributions:
        return self.nuisances.conditional.of(self.pair, self.members)

    def _distributions(self, on: str) -> DistributionPair:
        cdfs = [partial(self._conditional.cdf, arm) for arm in (0, 1)]
        with arithmetic():
            return arm_distributions(self.cross_fit, cdfs, on)

    @cached_property
    def distributions(self) -> DistributionPair:
        return self._distributions("all")

    def distributions_on(self, on: str) -> DistributionPair:
        return self.distributions if on == "all" else self._distributions(on)

    @cached_property
    def ranks(self) -> Floats:
        """Each outcome's level in either arm's conditional distribution, (2, n)."""
        y = self.cross_fit.y
        return self._conditional.ranks(y, ties=np.random.default_rng(self.rows.seed).random(len(y)))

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
        rows, model, x = self.cross_fit, self.nuisances.model, self.rows.x[self.members]
        if np.ptp(rows.y) == 0:
            return 1.0
        with arithmetic():
            residual = model.pooled_residuals(x, rows.y, rows.sampling.weight)
            standard = model.standardise(x).astype(float)
            cluster = self.rows.given_cluster[self.members]
            return randomization_p_value(rows, cluster, residual, standard, draws, seed)


@dataclass(kw_only=True)
class ArmsFit(DiscreteFit):
    model: NuisanceModel
    no_effect_p_value: float = np.nan  # `finish` computes it
    lower_is_better: bool = False  # as the command was told

    @cached_property
    def nuisances(self) -> ArmNuisances:
        return ArmNuisances(self.model, self.training_rows())

    def contrast(self, pair: Pair, whole: bool = True) -> ArmContrast:
        """Compare two arms in the whole population, or else among their own rows."""
        nuisances, rows = self.nuisances, self.training_rows()
        members: Mask | slice = slice(None)
        if whole:
            cross_fit = nuisances.cross_fit.between(*pair)
        else:
            cross_fit, members = nuisances.cross_fit.among(*pair), np.isin(rows.assignment, pair)
        control, treated = (self.arms[arm] for arm in pair)
        return ArmContrast(treated, rows, nuisances, pair, cross_fit, members, control)

    @cached_property
    def pairwise(self) -> list[ArmContrast]:
        """Each arm against the control, among the rows of those two arms."""
        whole = len(self.arms) == 2
        return [self.contrast((0, arm), whole) for arm in range(1, len(self.arms))]

    def _against(self, control: int) -> list[ArmContrast]:
        return [self.contrast((control, arm)) for arm in range(len(self.arms)) if arm != control]

    @cached_property
    def _against_control(self) -> list[ArmContrast]:
        return self._against(0)

    def contrasts(self, baseline: Level = None) -> list[ArmContrast]:
        control = self.arms.place(baseline)
        if len(self.arms) > 2:
            return self._against(control) if control else self._against_control
        if control:
            raise InputError("With two arms, T0 is the control. To swap them, fit with control=.")
        return self.pairwise

    def finish(self) -> None:
        if np.isnan(self.no_effect_p_value):
            self.no_effect_p_value = bonferroni([one.no_effect_p_value for one in self.pairwise])

    def p_values(self) -> dict[str, float]:
        """If each arm is like the control in some respect, then all arms are alike in it."""
        self.finish()
        pairs = self.pairwise
        return {
            "no_effect": self.no_effect_p_value,
            "same_for_all_rows": bonferroni([constant_effect_p_value(c.cross_fit) for c in pairs]),
            "same_at_all_quantiles": bonferroni([one.same_shape_p_value() for one in pairs]),
        }

    def randomization_p_value(self, draws: int, seed: int) -> float:
        return bonferroni([one.randomization_p_value(draws, seed) for one in self.pairwise])

    def best_arm(self, x: Floats, lower_is_better: bool) -> np.ndarray:
        means = by_chunks(self.model.means, x, axis=1)
        return np.array(self.arms, dtype=object)[(-means if lower_is_better else means).argmax(0)]


def _shift_to_sites(model: NuisanceModel, rows: Rows, cross_fit: ArmsCrossFit) -> None:
    """The learner does not compare within sites, so its CATEs move to the average that does."""
    gaps = np.zeros(len(cross_fit.means))
    for arm in range(1, len(gaps)):
        scores = aipw_scores(cross_fit.between(0, arm), "overlap")
        if scores.identified:
            predicted = mean_cate(model, rows.x, (0, arm), rows.sampling.weight * scores.mass)
            gaps[arm] = average(scores).value - predicted
    model.shift_means(gaps - rows.sampling.mean(gaps[rows.assignment]))


def _fit(sample: Screened, rows: Rows, model: NuisanceModel) -> ArmsFit:
    arms = sample.data.treatment.levels
    fit = ArmsFit(**common_fields(sample, rows), model=model, arms=arms, overlap=sample.overlap)
    without_outliers = fit.nuisances.cross_fit._replace(y=sample.y)
    for first, second in combinations(range(len(arms)), 2):
        best_known = aipw(without_outliers.between(first, second), "overlap")
        model.floor_cate_se((first, second), se_from_interval(best_known))
    if rows.sampling.site is not None:
        _shift_to_sites(model, rows, without_outliers)
    return fit


def fit_arms(learner: Learner, samples: Sequence[Screened], rows: Sequence[Rows]) -> list[ArmsFit]:
    return list(map(_fit, samples, rows, learner.fit(list(map(problem_of, samples, rows)))))
