"""The fit to two or more arms."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from gente._base.arrays import Floats, Mask
from gente._base.display import joined
from gente._base.errors import InputError
from gente._data.arms import Level
from gente._data.inputs import Inputs
from gente._data.training import Training
from gente._data.treatments import Variable, read_arms
from gente._estimands.calibration import constant_effect_p_value
from gente._fits.contrast import se_from_interval
from gente._fits.fit import Columns, DiscreteFit, by_chunks, mean_cate
from gente._fits.kind import Kind
from gente._fits.preparation import problem_of
from gente._fits.rows import Rows
from gente._fits.stored import DISCRETE_FIT_FIELDS
from gente._inference.aipw import (
    aipw,
    aipw_scores,
)
from gente._inference.crossfit import ArmsCrossFit
from gente._inference.estimates import bonferroni
from gente._inference.scores import average
from gente._kinds.arms.contrast import ArmContrast, ArmNuisances
from gente._learners.protocol import Learner, NuisanceModel, Pair


@dataclass(kw_only=True)
class ArmsFit(DiscreteFit):
    model: NuisanceModel
    no_effect_p_value: float = np.nan  # `finish` computes it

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

    def columns(self, x: Floats, further: Columns) -> Columns:
        """Of several arms, each is set against the control, and its level ends the names."""
        if len(self.arms) == 2:
            return super().columns(x, further)
        columns: Columns = {
            "best_arm": self.best_arm(x, self.lower_is_better),
            "poor_overlap": self.poor_overlap(x).any(0),
        }
        for arm, level in enumerate(self.arms[1:], start=1):
            found = self.cate_columns(x, (0, arm)) | self.quantile_columns(x, (0, arm))
            columns |= {f"{name}_{level}": values for name, values in found.items()}
        each = zip(self.arms, self.propensities(x), strict=True)
        return columns | {f"propensity_{level}": values for level, values in each} | further

    def of_training_rows(self) -> dict[str, tuple[str, Floats]]:
        if len(self.arms) > 2:
            return {}
        found = {"effect_out_of_fold": ("effect", self.pairwise[0].cross_fit.cate)}
        known = self.training_rows().known
        return found if known is None else found | {"propensity": ("propensity", known[1])}

    def lack_of_overlap(self, x: Floats) -> str:
        flags, are_many = self.beyond_the_gaps(x)
        if not are_many.any():
            return ""
        cause = "were almost certain to be treated, or not. Few rows like them are in the other"
        if len(self.arms) > 2:
            arms = joined([repr(self.arms[arm]) for arm in np.flatnonzero(are_many)], "or")
            cause = f"had next to no probability of getting {arms}. Few rows like them are in that"
        return (
            f"Poor overlap: about {flags[are_many].any(0).mean():.0%} of rows {cause} arm, so "
            "their effects are extrapolated, and the intervals can be too narrow."
        )


def _shift_to_sites(model: NuisanceModel, rows: Rows, cross_fit: ArmsCrossFit) -> None:
    """The learner does not compare within sites, so its CATEs move to the average that does."""
    gaps = np.zeros(len(cross_fit.means))
    for arm in range(1, len(gaps)):
        scores = aipw_scores(cross_fit.between(0, arm), "overlap")
        if scores.identified:
            predicted = mean_cate(model, rows.x, (0, arm), rows.sampling.weight * scores.mass)
            gaps[arm] = average(scores).value - predicted
    model.shift_means(gaps - rows.sampling.mean(gaps[rows.assignment]))


def _fit(sample: Training, rows: Rows, model: NuisanceModel) -> ArmsFit:
    arms = sample.treatment.levels
    fit = ArmsFit(
        encoder=sample.encoder,
        n_used=len(sample.y),
        rows=rows,
        model=model,
        arms=arms,
        overlap=sample.overlap,
    )
    without_outliers = fit.nuisances.cross_fit._replace(y=sample.tame_y)
    for first, second in combinations(range(len(arms)), 2):
        best_known = aipw(without_outliers.between(first, second), "overlap")
        model.floor_cate_se((first, second), se_from_interval(best_known))
    if rows.sampling.site is not None:
        _shift_to_sites(model, rows, without_outliers)
    return fit


@dataclass
class ArmsKind(Kind):
    several: bool = True  # whether there may be more than two

    def read(self, inputs: Inputs) -> tuple[Variable, Variable]:
        arms = read_arms(inputs.columns()["T"], inputs.treated, inputs.control, self.several)
        return arms, arms

    def fit(
        self, learner: Learner, samples: Sequence[Training], rows: Sequence[Rows]
    ) -> list[ArmsFit]:
        return list(map(_fit, samples, rows, learner.fit(list(map(problem_of, samples, rows)))))


# The stored form.
ARMS_FIELDS = DISCRETE_FIT_FIELDS | {
    "no_effect_p_value": "no_effect_p_value",
    "lower_is_better": "lower_is_better",
}
