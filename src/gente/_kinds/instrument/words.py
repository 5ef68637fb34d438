"""The words for an instrument and its compliers."""

import numpy as np

from gente._base.blocks import Block, Line
from gente._base.display import percent
from gente._base.schema import Document
from gente._kinds.instrument.fit import InstrumentFit
from gente._sections.words import Words

_FIRM_F = 100  # above this F statistic, the first stage cannot make an interval lopsided


class InstrumentWords(Words):
    members = "compliers"
    fit: InstrumentFit

    @property
    def instrument(self) -> str:
        return self.column(self.fit.names.instrument or "Z")

    @property
    def population(self) -> str:
        return "the compliers"

    def levels(self) -> str:
        control, treated = self.fit.instrument
        return f"{super().levels()} Instrument: {self.instrument} = {treated} against {control}."

    def why_lopsided(self) -> str:
        if self.fit.late.f_statistic < _FIRM_F:
            return "the effect is divided by the compliers' share, which is itself uncertain"
        return super().why_lopsided()

    def _compliers(self, found: Document) -> str:
        fit, share = self.fit, found["compliers"]["estimate"]
        is_known = not (fit.is_weak or np.isnan(share))
        size = f", an estimated {percent(share)} of all rows" if is_known else ""
        return (
            f"{size}: those who would have {self.arm(fit.arms.treated)} if {self.instrument} were "
            f"{fit.instrument[int(found['encourages'])]}, and not otherwise"
        )

    def answer(self, effects: list[Line], found: Document) -> Block:
        rest = (
            f"This analysis is about the compliers{self._compliers(found)}. The data say nothing "
            "of the effect on the others."
        )
        return super().answer([*effects, Line(rest=rest)], found)

    @property
    def _is_random(self) -> str:
        if self.fit.is_randomised:
            return "was randomised as stated"
        alike = f" among rows that are alike in {self.adjusted}"
        return f"is as good as random{alike if self.fit.encoder.columns else ''}"

    def assumption(self) -> str:
        return (
            f"The answer holds only if {self.instrument} {self._is_random}, and if it changes "
            f"{self.outcome} only through {self.treatment}. A third condition is that "
            f"{self.instrument} pushes every row in the same direction, if it pushes it at all. "
            "No data can confirm these conditions."
        )

    def assumptions(self) -> list[Line]:
        return [
            Line(f"The instrument {self._is_random}."),
            Line(
                "The instrument acts through the treatment alone.",
                f"{self.instrument} has no other way to change {self.outcome}.",
            ),
            Line(
                "The instrument pushes everybody the same way.",
                "Nobody does the opposite of what it encourages.",
            ),
        ]

    def glossary(self) -> str:
        return (
            "The arms are the treatment and the control. LATE stands for local average treatment "
            "effect. An instrument is something outside the rows' control that makes treatment "
            "more or less likely."
        )

    def any_effect(self) -> str:
        return f"the treatment changes {self.outcome} for at least some compliers"

    def assigned(self) -> str:
        return f"{self.instrument} = {self.fit.instrument.treated}"

    def about_the_effects_file(self) -> str:
        return ""


class QuantityWords(InstrumentWords):
    def arm(self, level: str) -> str:
        return f"one more unit of {self.treatment}"

    @property
    def control(self) -> str:
        return "no such rise"

    def levels(self) -> str:
        control, treated = self.fit.instrument
        return (
            f"Dose: {self.treatment}. Instrument: {self.instrument} = {treated} against {control}."
        )

    def comparison(self, level: str) -> tuple[str, str]:
        return self.arm(level), ""

    def effect(self, estimand: str) -> str:
        return estimand

    def _compliers(self, found: Document) -> str:
        return f": those whose {self.treatment} is moved by {self.instrument}, by how far"

    def glossary(self) -> str:
        return (
            "An instrument is something outside the rows' control that changes how much of the "
            "treatment they get. The average causal response is the effect of one more unit."
        )
