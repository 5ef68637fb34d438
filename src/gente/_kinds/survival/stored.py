"""The stored form of a fit to censored times, and of its rows' follow-up."""

from gente._base.schema import Field, optional, record
from gente._fits.stored import MODEL, OUTCOME_FIELDS
from gente._kinds.arms.fit import ARMS_FIELDS
from gente._kinds.survival.follow_up import FollowUp, Hazard, RestrictedTime
from gente._kinds.survival.hazards import RelativeRisk, TimeModel

_RISK = record(
    RelativeRisk, model=("model", optional(MODEL)), centre="centre", arms="arms", periods="periods"
)
_TIME_MODEL = record(
    TimeModel, risk=("risk", _RISK), baseline="baseline", period="period", times="times"
)
SURVIVAL_FIELDS: dict[str, Field] = ARMS_FIELDS | {
    "time_model": ("time_model", _TIME_MODEL),
    "horizon": "horizon",
}

_HAZARD = record(Hazard, baseline="baseline", period="period", risk="risk")
_FOLLOW_UP = record(
    FollowUp,
    time="time",
    event="event",
    arm="arm",
    ends="step_ends",
    events=("events", _HAZARD),
    censoring=("censoring", _HAZARD),
)
RESTRICTED_TIME = record(
    RestrictedTime, **OUTCOME_FIELDS, follow_up=("follow_up", _FOLLOW_UP), horizon="horizon"
)
