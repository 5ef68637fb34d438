"""Censored times, as complete outcomes whose conditional means are those of the true times.

Time runs in steps. In step k a row has the event with the hazard hₖ(x), and it is still uncensored
with the probability Gₖ(x). Its survival curve 1{T > t} is replaced by S*, which starts at 1:

    S*ₖ = (1 − hₖ) × S*ₖ₋₁ − at risk × (event in step k − hₖ) / Gₖ

If censoring is independent of the time given the covariates and the arm, S* has the conditional
mean of the true curve, provided that either hazard is right (Rubin and van der Laan, 2007; Cui,
Kosorok, Sverdrup, Wager and Zhu, 2023). Its area up to the horizon stands for the restricted time
min(T, horizon). Without censoring S* is the true curve, and without covariates its mean in an arm
is the Kaplan–Meier curve. An event comes before any censoring at the same time.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gente._base.arrays import Floats, Integers, Mask, chunks
from gente._inference.outcome import Indicators, Outcome
from gente._inference.weights import MOST_EXTRAPOLATED

_MOST_STEPS = 200  # more distinct times share steps, so that the work grows only with the rows
_LEAST_UNCENSORED = 0.02  # the floor for G. Below it, a row counts as no longer followed
_FEW_SURVIVORS = 0.05  # with a lower probability of surviving, a row need be followed no further
_CHUNK = 8192  # rows evaluated at once


def step_ends(time: Floats) -> Floats:
    """The first step is the time 0 itself."""
    ends = np.unique(time)
    if len(ends) > _MOST_STEPS:
        ends = np.quantile(time, np.linspace(0, 1, _MOST_STEPS), method="higher")
    return np.union1d(0, ends)


def last_steps(ends: Floats, time: Floats, event: Mask) -> Integers:
    """Each row's last step at risk. A censored row counts in a step if it saw half of it."""
    step = np.searchsorted(ends, time)
    return step - (~event & (2 * time < ends[step] + ends[(step - 1).clip(0)]))


class Hazard(NamedTuple):
    """h = an arm's baseline in the step × the row's relative risk in the step's period."""

    baseline: Floats  # (arms, steps)
    period: Integers  # (steps,)
    risk: Floats  # (arms, periods, n)

    def at(self, arm: Integers | int, rows: Integers) -> Floats:
        """(steps, rows)."""
        arm = np.broadcast_to(arm, len(rows))
        return np.minimum(1, self.baseline[arm].T * self.risk[arm, :, rows].T[self.period])

    def survival(self, arm: Integers | int, rows: Integers) -> Floats:
        return np.cumprod(1 - self.at(arm, rows), axis=0)


@dataclass(frozen=True)
class FollowUp:
    time: Floats  # 0 where it is missing
    event: Mask
    arm: Integers
    ends: Floats  # of the steps
    events: Hazard  # both are cross-fitted
    censoring: Hazard

    @cached_property
    def _step(self) -> Integers:
        return last_steps(self.ends, self.time, self.event)

    def _in_chunks(self) -> list[Integers]:
        return chunks(np.arange(len(self.time)), _CHUNK)

    def _uncensored(self, rows: Integers) -> Floats:
        """G, of shape (steps, rows)."""
        after = self.censoring.survival(self.arm[rows], rows)
        return np.vstack([np.ones(len(rows)), after[:-1]])

    def _completed(self, rows: Integers) -> tuple[Floats, Floats]:
        """S*, of shape (steps, rows), and each row's 1 / G at its event; 0 if it had none."""
        hazard, step = self.events.at(self.arm[rows], rows), self._step[rows]
        inverse = 1 / self._uncensored(rows).clip(_LEAST_UNCENSORED)
        at_event = self.event[rows] * inverse[step, np.arange(len(rows))]
        curves, curve = np.empty_like(hazard), np.ones(len(rows))
        for k, h in enumerate(hazard):
            curve = (1 - h) * curve + (step >= k) * h * inverse[k] - (step == k) * at_event
            curves[k] = curve
        return curves, at_event

    @cached_property
    def event_times(self) -> Floats:
        """The mean time of each step's events."""
        step, steps = self._step[self.event], len(self.ends)
        counts = np.bincount(step, minlength=steps)
        means = np.bincount(step, self.time[self.event], steps) / counts.clip(1)
        return np.where(counts > 0, means, self.ends)

    def restricted(self, horizon: float) -> Floats:
        """The completed min(T, horizon). An event counts at its own time within its step."""
        times, found = np.minimum(self.event_times, horizon), []
        for rows in self._in_chunks():
            curves, at_event = self._completed(rows)
            within = np.minimum(self.time[rows], horizon) - times[self._step[rows]]
            found.append(times[0] + np.diff(times, append=horizon) @ curves + at_event * within)
        return np.concatenate(found)

    def _steps_by(self, times: Floats) -> Integers:
        return np.searchsorted(self.ends, times, side="right") - 1

    @cached_property
    def at_event(self) -> Floats:
        return np.concatenate([self._completed(rows)[1] for rows in self._in_chunks()])

    def beside_the_event(self, rows: Integers, times: Floats) -> Floats:
        """1 − S* at these times, less the jump at the row's own event: (rows, times)."""
        curves, at_event = self._completed(rows)
        steps = self._steps_by(times)
        return 1 - curves[steps].T - at_event[:, None] * (self._step[rows, None] <= steps)

    def surviving(self, times: Floats) -> Floats:
        """The completed 1{T > t}: (times, n)."""
        rest = np.vstack([self.beside_the_event(rows, times) for rows in self._in_chunks()])
        return 1 - rest.T - self.at_event * (self.time <= times[:, None])

    def cdf(self, arm: int, rows: Integers, times: Floats) -> Floats:
        """P(T ≤ t | X): (rows, times)."""
        found = [
            self.events.survival(arm, one)[self._steps_by(times)] for one in chunks(rows, _CHUNK)
        ]
        return np.where(np.isinf(times), 1, 1 - np.hstack(found).T)

    @cached_property
    def followed_until(self) -> Floats:
        """How long some rows like each one stay uncensored; infinite if that is to their event."""
        found = []
        for rows in self._in_chunks():
            last = np.sum(self._uncensored(rows) >= _LEAST_UNCENSORED, axis=0) - 1
            surviving = self.events.survival(self.arm[rows], rows)[last, np.arange(len(rows))]
            found.append(np.where(surviving < _FEW_SURVIVORS, np.inf, self.ends[last]))
        return np.concatenate(found)

    @cached_property
    def reach(self) -> float:
        """The last time to which nearly all of each arm's kinds of rows are followed."""
        each = (self.followed_until[self.arm == arm] for arm in range(self.arm.max() + 1))
        return float(min(np.quantile(one, MOST_EXTRAPOLATED, method="lower") for one in each))


@dataclass(frozen=True, kw_only=True)
class RestrictedTime(Outcome):
    """Its values are the completed min(T, horizon), and its distribution is that of T itself."""

    follow_up: FollowUp
    horizon: float

    @cached_property
    def is_scarce(self) -> Mask:
        is_lost = self.follow_up.followed_until < self.horizon
        return is_lost | Outcome(self.values, self.probability).is_scarce

    @cached_property
    def limits(self) -> tuple[float, float]:
        return 0.0, self.horizon

    @cached_property
    def is_binary(self) -> bool:
        return False

    def indicators(self) -> Indicators:
        """A censored row is put beyond all times, with all that the follow-up leaves unknown."""
        found = self.follow_up
        weight, beyond = np.where(found.event, found.at_event, 1), 2 * found.ends[-1]

        def correction(rows: Integers, cuts: Floats) -> Floats:
            rest = found.beside_the_event(rows, cuts)
            return np.where(np.isinf(cuts), 1 - weight[rows, None], rest)

        reach = min(found.reach, float(found.ends[-1]))
        return Indicators(np.where(found.event, found.time, beyond), weight, correction, reach)


@dataclass(frozen=True, kw_only=True)
class Survived(Outcome):
    """Whether no event was seen by some time. It shows how rare the events are."""

    is_lost: Mask

    @cached_property
    def is_scarce(self) -> Mask:
        return self.is_lost | Outcome(self.values, self.probability).is_scarce

    @cached_property
    def limits(self) -> tuple[float, float]:
        return 0.0, 1.0
