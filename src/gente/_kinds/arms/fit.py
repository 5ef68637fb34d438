"""The fit to two or more arms."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from gente._base.arrays import Floats, Mask
from gente._base.display import joined
from gente._base.errors import InputError
from gente._base.schema import INLINE, Field, later, optional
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
from gente._fits.stored import DISCRETE_FIT_FIELDS, MODEL
from gente._inference.aipw import (
    aipw,
    aipw_scores,
)
from gente._inference.crossfit import ArmsCrossFit
from gente._inference.estimates import bonferroni
from gente._inference.scores import average
from gente._kinds.arms.contrast import ArmContrast, ArmNuisances
from gente._learners.protocol import Learner, NuisanceModel, Pair, PropensityModel


@dataclass(kw_only=True)
class ArmsFit(DiscreteFit):
    model: NuisanceModel
    # If outcomes are missing, `model` has seen only the other rows. This then gives the propensity
    # scores of all rows, unless they are known.
    treatment_model: PropensityModel | None = None
    no_effect_p_value: float = np.nan  # `finish` computes it

    @cached_property
    def nuisances(self) -> ArmNuisances:
        return ArmNuisances(self.model, self.training_rows(), self.treatment_model)

    def propensities(self, x: Floats) -> Floats:
        return by_chunks((self.treatment_model or self.model).propensities, x, axis=1)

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

    def p_values_of_means(self) -> dict[str, float]:
        """If each arm is like the control in some respect, then all arms are alike in it."""
        self.finish()
        constant = [constant_effect_p_value(one.cross_fit) for one in self.pairwise]
        return {"no_effect": self.no_effect_p_value, "same_for_all_rows": bonferroni(constant)}

    def p_values(self) -> dict[str, float]:
        same_shape = bonferroni([one.same_shape_p_value() for one in self.pairwise])
        return self.p_values_of_means() | {"same_at_all_quantiles": same_shape}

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


def _settle_rows(fit: ArmsFit, tame_y: Floats) -> None:
    """Let the rows' predictions learn from the average. `tame_y` is without far outliers."""
    model, rows, arms, found = fit.model, fit.training_rows(), fit.arms, fit.nuisances.cross_fit
    y = rows.outcome.seen_as(tame_y).completed(np.choose(found.d, found.means), rows.sampling)
    without_outliers = found._replace(y=y, outcome=rows.outcome.seen_as(tame_y))
    for first, second in combinations(range(len(arms)), 2):
        best_known = aipw(without_outliers.between(first, second), "overlap")
        model.floor_cate_se((first, second), se_from_interval(best_known))
    if rows.sampling.site is not None:
        _shift_to_sites(model, rows, without_outliers)


@dataclass
class ArmsKind(Kind):
    several: bool = True  # whether there may be more than two

    def read(self, inputs: Inputs) -> tuple[Variable, Variable]:
        arms = read_arms(inputs.columns()["T"], inputs.treated, inputs.control, self.several)
        return arms, arms

    def fit_arms(
        self,
        learner: Learner,
        samples: Sequence[Training],
        rows: Sequence[Rows],
        needs_quantiles: bool,
    ) -> list[ArmsFit]:
        problems = [
            one._replace(needs_quantiles=needs_quantiles) for one in map(problem_of, samples, rows)
        ]
        models, fits = learner.fit([one.with_outcomes() for one in problems]), []
        for sample, own, problem, model in zip(samples, rows, problems, models, strict=True):
            is_apart = own.known is None and not own.outcome.seen.all()
            fit = ArmsFit(
                encoder=sample.encoder,
                rows=own,
                model=model,
                treatment_model=learner.fit_propensity(problem) if is_apart else None,
                arms=sample.treatment.levels,
                overlap=sample.overlap,
            )
            _settle_rows(fit, sample.tame_y)
            fits.append(fit)
        return fits

    def fit(
        self, learner: Learner, samples: Sequence[Training], rows: Sequence[Rows]
    ) -> list[ArmsFit]:
        return self.fit_arms(learner, samples, rows, needs_quantiles=True)


# The stored form.
ARMS_FIELDS: dict[str, Field] = DISCRETE_FIT_FIELDS | {
    "no_effect_p_value": "no_effect_p_value",
    "treatment_model": (INLINE, later("treatment_model", optional(MODEL), None)),
    "lower_is_better": "lower_is_better",
}
