"""The user's names for arms, doses and populations, as they stand in a sentence."""

import re

import numpy as np

from gente._base.display import short
from gente._data.levels import NO, YES
from gente._kinds.dose import DoseFit
from gente._kinds.fit import DiscreteFit, Fit
from gente._kinds.instrument import InstrumentFit
from gente._readers.names import label_key

_NUMBER = re.compile(r"[-+]?\d[\d.,]*(e[-+]?\d+)?")
_POPULATIONS = {
    "all": "everyone",
    "treated": "the treated",
    "control": "the controls",
    "overlap": "the rows that could have been in either arm",
}


def is_code(level: str) -> bool:
    """Whether a level, such as 1 or yes, says nothing without its column's name."""
    return label_key(level) in YES | NO or bool(_NUMBER.fullmatch(level))


def _column(name: str) -> str:
    """A name such as 1, from a file without a header, would read as a number."""
    return f"column {name}" if _NUMBER.fullmatch(name) else name


class Names:
    def __init__(self, fit: Fit, on: str) -> None:
        self._fit, self._on = fit, on
        self.outcome = _column(fit.context.outcome)
        self.treatment = _column(fit.context.treatment)
        self.instrument = _column(fit.context.instrument or "Z")
        self.is_yes_or_no = fit.rows is not None and set(np.unique(fit.rows.y)) == {0, 1}

    def arm(self, level: str) -> str:
        if isinstance(self._fit, DoseFit):
            return f"{self.treatment} = {self.dose(float(level))}"
        if not is_code(level):
            return f"'{level}'"
        if self.treatment != self._fit.context.treatment:
            return f"arm {level}"
        return f"{self.treatment} = {level}"

    @staticmethod
    def dose(value: float) -> str:
        return short(value, 6)

    @property
    def control(self) -> str:
        fit = self._fit
        if isinstance(fit, DoseFit):
            return self.arm(str(fit.step[0]))
        assert isinstance(fit, DiscreteFit)
        return self.arm(fit.arms.control)

    @property
    def population(self) -> str:
        """Whom the headline is about."""
        fit = self._fit
        if isinstance(fit, InstrumentFit):
            return "the compliers"
        if self._on == "treated" and isinstance(fit, DiscreteFit) and len(fit.arms) > 2:
            return "the rows that got it"
        return _POPULATIONS[self._on]

    @property
    def members(self) -> str:
        """The same in one or two words, for a figure."""
        if isinstance(self._fit, InstrumentFit):
            return "compliers"
        words = {"all": "population", "control": "controls", "overlap": "comparable rows"}
        return words.get(self._on, "treated rows")
