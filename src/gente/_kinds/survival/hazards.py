"""The hazards of the event and of censoring, from any learner of probabilities.

Follow-up is cut into a few periods. The learner tells the rows that had the event in a period from
all rows, weighted by their time at risk in it. Its odds are then proportional to the relative risk,
which may change from period to period. Each arm's baseline hazard is Breslow's, of any shape.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple, cast

import numpy as np

from gente._base.arrays import TINY, Floats, Integers, Mask, arm_counts
from gente._base.disclosure import FEWEST_ROWS
from gente._fits.preparation import problem_of_events
from gente._fits.rows import Rows, with_arms
from gente._inference.sites import site_ratios
from gente._kinds.survival.follow_up import FollowUp, Hazard, last_steps, step_ends
from gente._learners.protocol import Learner, Pair, PropensityModel, out_of_fold_propensities

_MOST_PERIODS, _EVENTS_IN_A_PERIOD = 4, 20
_AT_RISK_WEIGHT = 4  # the rows at risk weigh so many times as much as the events
_MOST_ROWS = 30_000  # are enough to learn a relative risk
_ALL_AT_ONCE = 0.9  # a step that ends this share of the rows at risk says nothing of their risks
_ROUNDS = 6  # of estimating the sites' frailties
_CERTAIN = 1e9  # a baseline under which every row's hazard is 1


@dataclass
class RelativeRisk:
    model: PropensityModel | None  # without one, all rows have the same risk
    centre: Floats  # of the covariates
    arms: int
    periods: int

    def inputs(self, x: Floats, arm: Integers, period: Integers) -> Floats:
        return np.column_stack([with_arms(x - self.centre, np.eye(self.arms)[arm, 1:]), period])

    def of(self, x: Floats, fold: Integers | None = None) -> Floats:
        """(arms, periods, n). With the rows' folds, it is out of fold."""
        risk = np.ones((self.arms, self.periods, len(x)), np.float32)
        for arm, period in np.ndindex(risk.shape[:2]) if self.model else ():
            model = cast(PropensityModel, self.model)
            inputs = self.inputs(x, np.full(len(x), arm), np.full(len(x), period))
            found = (
                model.propensities(inputs)
                if fold is None
                else out_of_fold_propensities(model, inputs, fold)
            )
            risk[arm, period] = _AT_RISK_WEIGHT * found[1] / found[0].clip(1e-6)
        return risk


class _Process(NamedTuple):
    """What ends a row's time at risk: its event, or its censoring."""

    last: Integers  # each row's last step at risk, or −1
    happened: Mask  # in that step
    arm: Integers
    weight: Floats
    steps: int

    def _by_step(self, values: Floats) -> Floats:
        return arm_counts(
            np.append(self.last + 1, self.steps), np.append(self.arm, 0), np.append(values, 0)
        )[1:].T

    def happenings(self) -> Floats:
        """(arms, steps)."""
        return self._by_step(self.weight * self.happened)

    def at_risk(self, risk: Floats | float = 1.0) -> Floats:
        """(arms, steps): the sum of the risks of the rows that are at risk."""
        return self._by_step(self.weight * risk)[:, ::-1].cumsum(1)[:, ::-1]


def _learnt(process: _Process, rows: Rows, learner: Learner) -> tuple[RelativeRisk, Integers]:
    """The model of the relative risk, and each step's period."""
    x, last, arm = rows.pooled_x, process.last, process.arm
    plain = process.happenings() / (process.at_risk() + TINY)
    plain[plain >= _ALL_AT_ONCE] = 0
    some = np.flatnonzero((last >= 0) & (process.weight > 0))
    some = np.sort(np.random.default_rng(rows.seed).permutation(some)[:_MOST_ROWS])
    cases = some[process.happened[some] & (plain[arm[some], last[some]] > 0)]
    count = min(_MOST_PERIODS, len(cases) // _EVENTS_IN_A_PERIOD)
    if not count or not np.ptp(x, axis=0).any():
        return RelativeRisk(None, x.mean(0), len(plain), 1), np.zeros(process.steps, int)

    ends = np.unique(np.quantile(last[cases], np.arange(1, count) / count, method="lower"))
    period = np.searchsorted(ends[ends < last[cases].max()], np.arange(process.steps))
    found = RelativeRisk(None, x.mean(0), len(plain), period[-1] + 1)
    each = [(plain * (period == j)).cumsum(1)[arm[some], last[some]] for j in range(found.periods)]
    periods, places = np.nonzero(exposure := np.array(each))
    copies, periods = np.append(cases, some[places]), np.append(period[last[cases]], periods)
    weight = np.append(np.ones(len(cases)), _AT_RISK_WEIGHT * exposure[exposure > 0])
    inputs, is_case = (
        found.inputs(x[copies], arm[copies], periods),
        np.arange(len(copies)) < len(cases),
    )
    problem = problem_of_events(inputs, is_case, rows, copies, weight * process.weight[copies])
    found.model = learner.fit_propensity(problem)
    return found, period


def _with_baseline(process: _Process, period: Integers, risk: Floats) -> Hazard:
    own = risk[process.arm, :, np.arange(len(process.arm))].T
    at_risk = np.choose(period, [process.at_risk(one) for one in own])
    happenings = process.happenings()
    is_certain = (happenings > 0) & np.isclose(happenings, process.at_risk())
    return Hazard(np.where(is_certain, _CERTAIN, happenings / (at_risk + TINY)), period, risk)


def _cumulative(hazard: Hazard, process: _Process) -> Floats:
    """Each row's cumulative hazard while it was at risk: how many happenings it should have."""
    found, rows = np.zeros(len(process.arm)), np.arange(len(process.arm))
    for period in range(hazard.risk.shape[1]):
        summed = (hazard.baseline * (hazard.period == period)).cumsum(1)
        found += summed[process.arm, process.last] * hazard.risk[process.arm, period, rows]
    return found * (process.last >= 0)


def _fit(process: _Process, rows: Rows, learner: Learner) -> tuple[Hazard, RelativeRisk]:
    model, period = _learnt(process, rows, learner)
    risk = model.of(rows.pooled_x, rows.fold)
    hazard = _with_baseline(process, period, risk)
    if rows.sampling.site is None:
        return hazard, model

    sampling = replace(rows.sampling, weight=process.weight)
    is_open = process.happenings() < _ALL_AT_ONCE * process.at_risk()
    happened = process.happened & is_open[process.arm, process.last] & (process.last >= 0)
    # The frail sites leave the risk set first, so their ratios and the baseline are found in turn.
    for _ in range(_ROUNDS):
        expected = _cumulative(Hazard(hazard.baseline * is_open, period, risk), process)
        ratios = site_ratios(happened, expected, process.arm, sampling)
        hazard = _with_baseline(process, period, risk * ratios[:, None].astype(risk.dtype))
    return hazard, model


@dataclass
class TimeModel:
    """The time's conditional quantiles in new rows. Beyond the follow-up they are infinite."""

    has_quantile_intervals: ClassVar[bool] = False

    risk: RelativeRisk
    baseline: Floats
    period: Integers
    times: Floats  # of the steps

    def _curves(self, x: Floats, arms: Sequence[int]) -> list[Floats]:
        hazard = Hazard(self.baseline, self.period, self.risk.of(x))
        return [hazard.survival(arm, np.arange(len(x))) for arm in arms]

    def cate(self, x: Floats, pair: Pair, horizon: float) -> Floats:
        """The effect on the restricted mean that the hazards imply."""
        first, second = self._curves(x, pair)
        return np.diff(np.minimum(self.times, horizon), append=horizon) @ (second - first)

    def quantiles(self, x: Floats, q: Floats, arm: int) -> Floats:
        (curves,) = self._curves(x, [arm])
        levels = np.broadcast_to(q, (len(x), q.shape[-1]))
        steps = [
            np.searchsorted(1 - one, own - 1e-9) for one, own in zip(curves.T, levels, strict=True)
        ]
        return np.append(self.times, np.inf)[np.array(steps)]

    def conditional_qte(self, x: Floats, q: Floats, pair: Pair) -> Floats:
        first, second = (self.quantiles(x, q, arm) for arm in pair)
        return np.where(np.isinf(first), np.nan, -first) + np.where(
            np.isinf(second), np.nan, second
        )


def _time_model(follow_up: FollowUp, risk: RelativeRisk) -> TimeModel:
    """The model is sent on, so each of its steps pools several of one arm's events."""
    hazard, event = follow_up.events, follow_up.event & (follow_up.time <= follow_up.reach)
    steps, pooled = np.searchsorted(follow_up.ends, follow_up.time), []
    for arm, baseline in enumerate(hazard.baseline):
        own, first = np.flatnonzero(event & (follow_up.arm == arm)), 0
        for last in np.unique(steps[own]):
            times = follow_up.time[own[(first <= steps[own]) & (steps[own] <= last)]]
            if len(times) >= FEWEST_ROWS:
                joint = 1 - np.prod(1 - baseline[first : last + 1].clip(max=1))
                pooled.append((times.mean(), arm, last, max(joint, baseline[last])))
                first = last + 1
    times, arms, lasts, values = np.reshape(sorted(pooled), (-1, 4)).T
    baselines = values * (arms == np.arange(len(hazard.baseline))[:, None])
    return TimeModel(risk, baselines, hazard.period[lasts.astype(int)], times)


def fit_follow_up(rows: Rows, event: Mask, learner: Learner) -> tuple[FollowUp, TimeModel]:
    """The rows' outcome is the time, to the event or to censoring."""
    seen, arm = rows.outcome.seen, rows.assignment
    time, event, ends = (
        np.nan_to_num(rows.outcome.values),
        event & seen,
        step_ends(rows.outcome.observed),
    )
    last, weight = last_steps(ends, time, event), rows.sampling.weight * seen
    events, risk = _fit(_Process(last, event, arm, weight, len(ends)), rows, learner)
    censoring, _ = _fit(_Process(last - event, ~event, arm, weight, len(ends)), rows, learner)
    follow_up = FollowUp(time, event, arm, ends, events, censoring)
    return follow_up, _time_model(follow_up, risk)
