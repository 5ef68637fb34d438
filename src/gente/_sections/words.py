"""The words in which a report speaks of the treatment, the population and the assumptions."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from gente._base.blocks import Block, Line, error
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


def column_name(name: str) -> str:
    """A name such as 1, from a file without a header, would read as a number."""
    return f"column {name}" if _NUMBER.fullmatch(name) else name


class Words:
    """Those for arms that are as good as random. Another kind's subclass has its own."""

    members = "population"  # the rows that the headline is about, for a figure
    headline_scope = "the average"

    def __init__(self, fit: Any, on: str) -> None:
        self.fit, self.on = fit, on
        self.outcome = column_name(fit.names.outcome)
        self.treatment = column_name(fit.names.treatment)
        self.is_yes_or_no = fit.rows is not None and set(np.unique(fit.rows.y)) == {0, 1}
        self.has_several_arms = len(fit.compared) > 1
        self.members = _MEMBERS.get(on, self.members)

    def arm(self, level: str) -> str:
        if not is_code(level):
            return f"'{level}'"
        if self.treatment != self.fit.names.treatment:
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

    def _means(self, found: Document) -> Iterator[Line]:
        means = found.get("average_outcomes")
        if means is None or not means.supported.all() or found.get("weak"):
            return
        largest = max(error(row) for one in (means, found["headline"]) for row in one.itertuples())
        what, scale, unit = f"mean of {self.outcome}", 1, ""
        if self.is_yes_or_no:
            what, scale, unit = f"share with {self.outcome} = 1 (yes)", 100, "%"
        each = [
            f"{rounded(scale * row.estimate, scale * largest)}{unit} if all had {self.arm(row.arm)}"
            for row in means.itertuples()
        ]
        yield Line(rest=f"The {what}{self.among} would be about {joined(each)}.")

    def answer(self, effects: list[Line], found: Document) -> Block:
        """Set the lines on the average effects among whatever else the answer needs."""
        return Block(ANSWER, [*effects, *self._means(found)])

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
            return (
                f"The analysis was told that {self.treatment} was assigned at random{within}. If "
                "so, nothing but the treatment and chance explains a difference, and the "
                "intervals allow for chance."
            )
        otherwise = f"{self.adjusted} {'cover everything' if count > 1 else 'is all'} that"
        return (
            f"The estimates are effects, and not mere associations, if {self.treatment} was "
            f"assigned at random, or if {otherwise if count else 'nothing else'} influences both "
            f"{self.treatment} and {self.outcome}. No data can check that."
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
