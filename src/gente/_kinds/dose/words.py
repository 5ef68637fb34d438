"""The words for a dose and its curve."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from gente._base.blocks import Block, Line, Table, cells
from gente._base.disclosure import outer_range
from gente._base.display import percent, short
from gente._base.schema import Document
from gente._kinds.dose.fit import DoseFit
from gente._sections.words import ANSWER, Words


def _turn(curve: pd.DataFrame, words: Words) -> Line | None:
    """One step across a peak would mislead, so a peak or a trough is told first.

    It counts only if its interval lies clear of one at a lower dose and of one at a higher dose.
    """
    curve = curve[curve.supported].reset_index(drop=True)
    if curve.empty:
        return None
    found = []
    for side, near, far in ((1, curve.lower, curve.upper), (-1, curve.upper, curve.lower)):
        place = int(np.argmax(side * curve.estimate))
        is_clear = side * (near[place] - far) > 0
        found += [(side, place)] if is_clear[:place].any() and is_clear[place:].any() else []
    if len(found) != 1:  # a curve with both is left to the figure
        return None
    ((side, place),) = found
    first, then, most = ("rises", "falls", "highest") if side > 0 else ("falls", "rises", "lowest")
    return Line(
        f"As {words.treatment} goes up, the mean of {words.outcome} first {first} and then {then}.",
        f"The estimated curve is {most} near {short(curve.dose[place], 2)}, but the data "
        "do not fix that dose exactly.",
    )


def _dose(value: float) -> str:
    return short(value, 6)


class DoseWords(Words):
    headline_scope = "one step in the dose"
    fit: DoseFit

    def arm(self, level: str) -> str:
        return f"{self.treatment} = {_dose(float(level))}"

    @property
    def control(self) -> str:
        return self.arm(str(self.fit.step[0]))

    def levels(self) -> str:
        ends = list(map(short, outer_range(self.fit.rows.treatment))) if self.fit.rows else []
        return f"Dose: {self.treatment}{', from ' + ' to '.join(ends) if ends else ''}."

    def comparison(self, level: str) -> tuple[str, str]:
        if self.fit.rows is None:
            return f"a small rise in {self.treatment}", ""
        low, high = map(_dose, self.fit.step)
        move = "rise" if self.fit.step[0] < self.fit.step[1] else "fall"
        return f"a {move} in {self.treatment} from {low} to {high}", ""

    def effect(self, estimand: str) -> str:
        if self.fit.rows is None:
            return f"average slope, the effect of one more unit on {self.outcome},"
        return f"average effect of that step on {self.outcome}"

    def _points(self, found: Document) -> Iterator[Line | Table]:
        curve, (low, high) = found["dose_response"], map(_dose, self.fit.step)
        yield Line(
            rest="That step is one example: "
            f"{percent(found['share_in_step'])} of the rows had a dose from {low} to {high}. A "
            "part of that step, or another step, may have another effect. The table gives the "
            "curve at some usual doses."
        )
        header = (
            f"If everyone had {self.treatment}",
            f"Mean {self.outcome}" + " (%)" * self.is_yes_or_no,
            "95% interval",
        )
        usual = curve[curve.dose.isin(self.fit.landmarks)].itertuples()
        yield Table(header, [(_dose(row.dose), *cells(row)) for row in usual])

    def answer(self, effects: list[Line], found: Document) -> Block:
        if "dose_response" not in found:
            return Block(ANSWER, effects)
        caption = Line(
            rest=f"The curve is the mean of {self.outcome} if everyone had the same dose."
        )
        if turn := _turn(found["dose_response"], self):
            effects = [turn, *(Line(rest=str(line)) for line in effects)]
        return Block(ANSWER, [*effects, *self._points(found)], "response", caption)

    def assumptions(self) -> list[Line]:
        return [
            *super().assumptions(),
            Line("The dose is measured well.", "Errors in it would flatten the curve."),
            Line("The curve is smooth.", "Nearby doses have similar effects."),
        ]

    def glossary(self) -> str:
        return ""

    def any_effect(self) -> str:
        return f"the mean of {self.outcome} depends on the dose, somewhere along the curve"

    def about_the_effects_file(self) -> str:
        return "The column effect is for the same step in the dose as the answer."
