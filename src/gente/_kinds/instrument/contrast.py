"""The comparison among compliers, from the reduced form and the first stage."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from gente._base.arrays import Floats, Integers, Mask
from gente._engine.threads import arithmetic
from gente._estimands.calibration import constant_effect_p_value
from gente._fits.contrast import Contrast
from gente._fits.rows import Rows
from gente._inference.aipw import effect_terms
from gente._inference.crossfit import CrossFit
from gente._inference.distributions import DistributionPair
from gente._inference.outcome import Outcome
from gente._inference.ratios import WEAK_F, Ratio
from gente._inference.remainder import Nuisances
from gente._inference.scores import EffectTerms, Scores
from gente._kinds.instrument.late import InstrumentCrossFit
from gente._kinds.instrument.model import OutOfFoldStages, Stages, deviation_outcome
from gente._learners.protocol import NuisanceModel
from gente._tables.layout import COLUMNS, clipped, table_of


@dataclass
class ComplierContrast(Contrast):
    unidentified = "The instrument does not vary in these groups, or moves nobody"
    unsupported = " A group is not supported either if the instrument moves too few of its rows."

    name: str
    rows: Rows
    stages: Stages
    baseline: str

    @cached_property
    def _out_of_fold(self) -> OutOfFoldStages:
        return self.stages.out_of_fold(self.rows.pooled_x, self.rows.fold, self.rows.known)

    def _by_instrument(
        self, outcome: Outcome, means: Floats, remainder: float = 0.0, y: Floats | None = None
    ) -> CrossFit:
        propensities = self._out_of_fold.propensities
        return self.rows.cross_fit(outcome, means, propensities, remainder, y).between(0, 1)

    def completed(self, outcome: Outcome) -> Floats:
        """Whether an outcome is seen may depend on the treatment, as well as on the instrument."""
        fitted = self._out_of_fold.fitted(self.rows.assignment, self.rows.treatment)
        return outcome.completed(fitted, self.rows.sampling)

    def _by_fold(self, x: Floats, fold: Integers) -> Nuisances:
        found = self.stages.out_of_fold(x, fold, None)
        return Nuisances(found.means(), found.propensities)

    @cached_property
    def cross_fit(self) -> InstrumentCrossFit:
        # Both stages get the same factor, so that it scales the error of the ratio as a whole.
        rows, found, y = self.rows, self._out_of_fold, self.completed(self.rows.outcome)
        remainder = rows.remainder(y, self._by_fold)
        return InstrumentCrossFit(
            self._by_instrument(rows.outcome, found.means(), remainder, y),
            self._by_instrument(Outcome(rows.treatment.astype(float)), found.take_up, remainder),
        )

    @property
    def completed_outcome(self) -> Floats:
        return self.cross_fit.reduced_form.y

    def scores(self, on: str, group: Mask) -> Scores:
        return self.cross_fit.scores if group.all() else self.cross_fit.scores_in(group)

    def outcome_scores(self, on: str, group: Mask) -> tuple[Scores, Scores]:
        means = np.array([one.means for one in self._out_of_fold.outcomes])
        control, treated = (self.cross_fit.mean_scores(d, means[:, d], group) for d in (0, 1))
        return control, treated

    def effect_terms(self) -> EffectTerms:
        terms = effect_terms(self.cross_fit.reduced_form)
        if self.cross_fit.late.f_statistic < WEAK_F:
            terms = terms._replace(scores=replace(terms.scores, unbounded_by="instrument"))
        return terms._replace(first_stage=effect_terms(self.cross_fit.first_stage))

    def _distributions(self, on: str, group: Mask) -> DistributionPair:
        by_level = [one.distributions() for one in self._out_of_fold.outcomes]
        cdfs = [[partial(one.cdf, arm) for one in by_level] for arm in (0, 1)]
        with arithmetic():
            return self.cross_fit.complier_distributions(cdfs, group)

    @property
    def centre(self) -> float:
        """The LATE, or zero where the instrument moves nobody."""
        late = np.nan_to_num(self.cross_fit.late.value)
        return float(np.clip(late, -self.largest_effect, self.largest_effect))

    def deviation_outcome(self, y: Floats) -> tuple[Floats, Floats]:
        share = self.cross_fit.late.denominator.value
        return deviation_outcome(y, self.rows.treatment, self._out_of_fold, self.centre, share)

    def constant_effect_p_value(self, deviation: NuisanceModel) -> float:
        rows = self.rows
        y, weight = self.deviation_outcome(self.cross_fit.reduced_form.y)
        means = deviation.out_of_fold(rows.x, rows.fold, rows.known).means
        cross_fit = self._by_instrument(Outcome(y), means)
        sampling = replace(rows.sampling, weight=weight * rows.sampling.weight)
        return constant_effect_p_value(replace(cross_fit, sampling=sampling))


def complier_share(late: Ratio, alpha: float, most: float = 1) -> pd.DataFrame:
    """An instrument may as well discourage treatment as encourage it."""
    table = table_of([late.denominator], alpha)
    if late.denominator.value < 0:
        table = table.assign(estimate=-table.estimate, lower=-table.upper, upper=-table.lower)
    table.insert(len(COLUMNS), "f_statistic", late.f_statistic)
    return clipped(table, 0, most)
