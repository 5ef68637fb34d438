"""The words in which a report speaks of the treatment, the population and the assumptions."""

import re
from typing import Any

import numpy as np
import pandas as pd

from gente._base.blocks import Block, Line, cells, error
from gente._base.display import joined, rounded
from gente._base.schema import Document
from gente._data.arms import NO, YES
from gente._readers.names import label_key

_NUMBER = re.compile(r"[-+]?\d[\d.,]*(e[-+]?\d+)?")
ANSWER = "The answer"
_MEMBERS = {"treated": "treated rows", "control": "controls", "overlap": "comparable rows"}
_TERMS = {
    "treated": "ATT stands for average treatment effect on the treated.",
    "control": "ATC stands for average treatment effect on the controls.",
}
_POPULATIONS = {
    "all": "everyone",
    "treated": "the treated",
    "control": "the controls",
    "overlap": "the rows that could have been in either arm",
}


def is_code(level: str) -> bool:
    """Whether a level, such as 1 or yes, says nothing without its column's name."""
    return label_key(level) in YES | NO or bool(_NUMBER.fullmatch(level))


def _means(found: Document) -> pd.DataFrame | None:
    """Each arm's mean, if the data measure all of them."""
    means = found.get("average_outcomes")
    return None if means is None or not means.supported.all() or found.get("weak") else means


class Words:
    """Those for arms that are as good as random. Another kind's subclass has its own."""

    members = "population"  # the rows that the headline is about, for a figure
    headline_scope = "the average"
    before_adjusting = ""  # what even the plain difference of the arms' means allows for

    def __init__(self, fit: Any, on: str) -> None:
        self.fit, self.on = fit, on
        self.outcome = self.column(fit.names.outcome)
        self.treatment = self.column(fit.names.treatment)
        self.is_yes_or_no = fit.rows is not None and set(np.unique(fit.rows.outcome.observed)) == {
            0,
            1,
        }
        self.has_several_arms = len(fit.compared) > 1
        self.members = _MEMBERS.get(on, self.members)
        self.unit = " points" * self.is_yes_or_no  # follows an effect
        self.measured = self.outcome + ", in points" * self.is_yes_or_no  # names an effect's axis

    @property
    def in_units(self) -> str:
        """Follows a heading above effects."""
        return f" ({self.unit.strip()})" if self.unit else ""

    def column(self, name: str) -> str:
        """Its label in the file, or its name. A name such as 1 would read as a number."""
        return (
            self.fit.names.titles.get(name) or f"{'column ' * bool(_NUMBER.fullmatch(name))}{name}"
        )

    def arm(self, level: str) -> str:
        if not is_code(level):
            return f"'{level}'"
        if self.fit.names.treatment in self.fit.names.titles:
            key = label_key(level)
            if key in YES | NO and not self.has_several_arms:
                return f"{'no ' * (key in NO)}{self.treatment}"
        elif self.treatment != self.fit.names.treatment:
            return f"arm {level}"
        return f"{self.treatment} = {level}"

    @property
    def control(self) -> str:
        return self.arm(self.fit.arms.control)

    @property
    def population(self) -> str:
        """Whom the headline is about."""
        is_own = self.on == "treated" and self.has_several_arms
        return "the rows that got it" if is_own else _POPULATIONS[self.on]

    @property
    def among(self) -> str:
        return "" if self.population == "everyone" else f" among {self.population}"

    @property
    def scope(self) -> str:
        """How the answer begins."""
        return f"On average{self.among}"

    def levels(self) -> str:
        """The sentence that introduces the treatment."""
        rows = self.fit.rows
        control, *others = (
            self.arm(level) + (f" ({np.sum(rows.treatment == arm):,} rows)" if rows else "")
            for arm, level in enumerate(self.fit.arms)
        )
        return f"Treated: {', '.join(others)}. Control: {control}."

    def comparison(self, level: str) -> tuple[str, str]:
        """What acts in a row of the headline, and the clause on what that is compared with."""
        return self.arm(level), f", compared with {self.control}"

    def effect(self, estimand: str) -> str:
        return f"average effect ({estimand})"

    def why_lopsided(self) -> str:
        if self.is_yes_or_no:
            return f"one of the two values of {self.outcome} is rare"
        return f"a few extreme values of {self.outcome} weigh heavily, and more could have occurred"

    def change(self, row: Any, found: Document) -> str:
        """The size of an effect that was found, as it follows the words "raises the outcome"."""
        means, size = _means(found), cells(row).estimate.lstrip("−") + self.unit
        if not self.is_yes_or_no or means is None:
            return f"by {size}"
        before, after = means.iloc[0].estimate, means.set_index("arm").estimate[row.arm]
        digits = min(1, abs(row.estimate))  # one decimal, or more for a rare outcome
        shares = [f"{rounded(one, digits)}%" for one in (before, after)]
        way, size = "up" if row.estimate > 0 else "down", rounded(abs(row.estimate), digits)
        return f"from {shares[0]} to {shares[1]}, {way} {size} points"

    def claim(self, row: Any, found: Document) -> str:
        """The sentence for an effect whose interval excludes zero."""
        actor, against = self.comparison(row.arm)
        verb = "raises" if row.estimate > 0 else "lowers"
        return f"{self.scope}, {actor} {verb} {self.outcome} {self.change(row, found)}{against}."

    def _outcomes(self, means: pd.DataFrame) -> Line:
        largest = max(map(error, means.itertuples()))
        what, unit = f"mean of {self.outcome}", self.unit
        if self.is_yes_or_no:
            what, unit, largest = f"share with {self.outcome}", "%", min(1, means.estimate.max())
        each = [
            f"{rounded(row.estimate, largest)}{unit} if all had {self.arm(row.arm)}"
            for row in means.itertuples()
        ]
        return Line(rest=f"The {what}{self.among} would be about {joined(each)}.")

    def answer(self, effects: list[Line], found: Document) -> Block:
        """Set the lines on the average effects among whatever else the answer needs."""
        if (means := _means(found)) is None:
            return Block(ANSWER, effects)
        return Block(ANSWER, effects, "means", self._outcomes(means))

    @property
    def adjusted(self) -> str:
        if (count := len(self.fit.encoder.columns)) == 1:
            return "the one column that was adjusted for (the covariate)"
        return f"the {count} columns that were adjusted for (the covariates)"

    def assumption(self) -> str:
        """What the answer needs most, for the summary."""
        count, strata = len(self.fit.encoder.columns), self.fit.names.strata
        if self.fit.is_randomised:
            within = f" within each {strata}" if strata else ""
            return f"This assumes that {self.treatment} was assigned at random{within}, as stated."
        otherwise = f"{self.adjusted} {'cover everything' if count > 1 else 'is all'} that"
        return (
            f"This assumes that {self.treatment} was assigned at random, or that "
            f"{otherwise if count else 'nothing else'} influences both {self.treatment} and "
            f"{self.outcome}. No data can check that."
        )

    def assumptions(self) -> list[Line]:
        """All that this kind of treatment needs, for the end of the report."""
        claim = "Treatment was assigned at random."
        if self.fit.names.propensity:
            return [Line(claim, "Its probabilities were those that were given.")]
        if strata := self.fit.names.strata:
            return [Line(claim, f"All rows of one {strata} had the same probability.")]
        if self.fit.is_randomised:
            return [Line(claim)]
        rest = (
            f"Apart from the covariates, nothing influences both {self.treatment} and "
            f"{self.outcome}. Random assignment would guarantee that."
        )
        return [Line("No hidden confounder.", rest)]

    def censoring(self) -> Line:
        rest = f"No value of {self.outcome} is a time that was cut short by the end of follow-up."
        return Line("The outcome is not censored.", rest)

    def glossary(self) -> str:
        plural = "s" * self.has_several_arms
        term = _TERMS.get(self.on, "ATE stands for average treatment effect.")
        return f"The arms are the treatment{plural} and the control. {term}"

    def any_effect(self) -> str:
        """What the test of no effect can show."""
        actor = "at least one arm" if self.has_several_arms else "the treatment"
        return f"{actor} changes {self.outcome} in some way, for at least some rows"

    def assigned(self) -> str:
        """What a known propensity score is the probability of."""
        return "each treatment" if self.has_several_arms else "treatment"

    def about_the_effects_file(self) -> str:
        return "" if self.has_several_arms else "Only effect_out_of_fold has not."
