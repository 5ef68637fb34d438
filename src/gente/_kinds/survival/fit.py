"""The fit to censored times. It is one to arms, whose outcome is the completed restricted time."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property, partial
from typing import Any, NamedTuple, cast

import numpy as np

from gente._base.arrays import Floats, Integers, Mask
from gente._base.errors import InputError
from gente._data.inputs import Inputs
from gente._data.training import Training
from gente._fits.fit import Columns, by_chunks
from gente._fits.rows import Rows
from gente._kinds.arms.contrast import ArmNuisances
from gente._kinds.arms.fit import ArmsFit, ArmsKind
from gente._kinds.survival.follow_up import FollowUp, RestrictedTime
from gente._kinds.survival.hazards import TimeModel, fit_follow_up
from gente._kinds.survival.input import (
    check_follow_up,
    checked_horizon,
    chosen_horizon,
    event_columns,
    read_events,
    read_times,
)
from gente._learners.protocol import Learner, Pair

_DISAGREEMENT = 0.7  # of the gap between two estimates of a CATE; it gave the least interval score


class _TimeDistributions(NamedTuple):
    """The training rows' conditional distributions. A censored time has no rank and no spread."""

    follow_up: FollowUp
    arms: Sequence[int]

    def of(self, arms: Sequence[int], rows: Mask | slice) -> "_TimeDistributions":
        return self._replace(arms=arms)

    def cdf(self, arm: int, rows: Integers, cuts: Floats) -> Floats:
        return self.follow_up.cdf(self.arms[arm], rows, cuts)

    def ranks(self, y: Floats, ties: Floats) -> Floats:
        return np.full((len(self.arms), len(y)), np.nan)


class _TimeNuisances(ArmNuisances):
    @cached_property
    def conditional(self) -> Any:
        follow_up = cast(RestrictedTime, self.rows.outcome).follow_up
        return _TimeDistributions(follow_up, range(follow_up.arm.max() + 1))


@dataclass(kw_only=True)
class SurvivalFit(ArmsFit):
    time_model: TimeModel
    horizon: float

    @cached_property
    def nuisances(self) -> ArmNuisances:
        return _TimeNuisances(self.model, self.training_rows(), self.treatment_model)

    @property
    def follow_up(self) -> FollowUp:
        return cast(RestrictedTime, self.training_rows().outcome).follow_up

    @property
    def quantile_model(self) -> TimeModel:
        return self.time_model

    def cate_se(self, x: Floats, pair: Pair) -> Floats:
        """The hazards can show differences that the learner shrinks away, so their gap counts."""
        implied = by_chunks(partial(self.time_model.cate, pair=pair, horizon=self.horizon), x)
        return np.hypot(super().cate_se(x, pair), _DISAGREEMENT * (self.cate(x, pair) - implied))

    def p_values(self) -> dict[str, float]:
        return self.p_values_of_means()

    def randomization_p_value(self, draws: int, seed: int) -> float:
        raise InputError(
            "The randomization test does not hold if censoring differs between the arms. For "
            "censored times, call tests()."
        )

    def quantile_columns(self, x: Floats, pair: Pair = (0, 1)) -> Columns:
        """Most rows' quantiles lie beyond the follow-up, so effects.csv has none."""
        return {}

    def quantile_limit_columns(self, x: Floats) -> Columns:
        return {}


@dataclass
class SurvivalKind(ArmsKind):
    def outcome(self, inputs: Inputs) -> Floats:
        checked_horizon(inputs.horizon)
        return read_times(inputs)

    def set_aside(self, inputs: Inputs) -> dict[str, str]:
        return dict.fromkeys(event_columns(inputs), "the event column")

    def _restricted(self, sample: Training, rows: Rows, learner: Learner) -> tuple[Rows, TimeModel]:
        event, horizon = read_events(sample.inputs) == 1, checked_horizon(sample.inputs.horizon)
        check_follow_up(sample, event, horizon)
        follow_up, model = fit_follow_up(rows, event, learner)
        seen = rows.outcome.seen
        horizon = horizon or chosen_horizon(sample.y[seen], rows.assignment[seen], follow_up.reach)
        values = np.where(seen, follow_up.restricted(horizon), np.nan)
        outcome = RestrictedTime(
            values, rows.outcome.probability, follow_up=follow_up, horizon=horizon
        )
        return replace(rows, outcome=outcome), model

    def fit(
        self, learner: Learner, samples: Sequence[Training], rows: Sequence[Rows]
    ) -> list[ArmsFit]:
        rows, models = zip(
            *map(partial(self._restricted, learner=learner), samples, rows), strict=True
        )
        samples = [
            one._replace(tame_y=own.outcome.values) for one, own in zip(samples, rows, strict=True)
        ]
        fits = self.fit_arms(learner, samples, rows, needs_quantiles=False)
        found: list[ArmsFit] = []
        for fit, sample, model in zip(fits, samples, models, strict=True):
            horizon = cast(RestrictedTime, fit.training_rows().outcome).horizon
            parts = {one.name: getattr(fit, one.name) for one in fields(fit)}
            found.append(SurvivalFit(**parts, time_model=model, horizon=horizon))
            if sample.inputs.horizon is None:
                found[-1].remarks.append(
                    f"The horizon is {horizon:g}, at which a tenth or more of every arm is still "
                    "at risk. To choose another, give --horizon (in Python, horizon=)."
                )
        return found
