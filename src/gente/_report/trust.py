"""How far to trust the answer: the notices that bear on it, and the assumption that it needs."""

from collections.abc import Iterator

import numpy as np

from gente._base.blocks import Block, Line, Points, sign
from gente._base.display import short
from gente._base.notices import Consequence, Notice
from gente._checks.assumptions import is_statement
from gente._sections.study import Analysis
from gente._sections.words import Words

_VERDICTS = {
    Consequence.INVALID: "Do not rely on these estimates.",
    Consequence.SEPARATED: "Do not rely on these estimates.",
    Consequence.EXTRAPOLATED: "Use the answer with care: some rows have no counterparts.",
    Consequence.BIASED: "Use the answer with care: it may be off, for the reason below.",
    Consequence.TOO_NARROW: "Use the answer with care: it may be less certain than it looks.",
}
_SAYS_LITTLE = "These data say little about the size of the effect."
_CHECKED = (
    "The data were checked for codes for missing values, stray values, rows that repeat a unit, "
    "columns that give away the outcome or the treatment, before-and-after panels, columns that "
    "mark censored times, and rows with no similar row to compare them with. Such checks find only "
    "what the values show."
)


def grave_notices(analysis: Analysis) -> list[Notice]:
    """A narrower population that has its counterparts is spared the others' lack of overlap."""
    is_spared = analysis.study.on != "all" and not analysis.is_extrapolated
    grave = _VERDICTS.keys() - ({Consequence.EXTRAPOLATED} if is_spared else set())
    return [notice for notice in analysis.notices if notice.consequence in grave]


def closing_notes(analysis: Analysis) -> list[str]:
    """The notices that the top of the report has not told."""
    told = [*analysis.causes, *grave_notices(analysis)]
    return [one.text for one in analysis.notices if one not in told and not is_statement(one.text)]


def _verdict(analysis: Analysis, grave: list[Notice]) -> str:
    headline = analysis.summary["headline"]
    if analysis.is_extrapolated and not analysis.is_void:
        return "These data cannot measure every effect that was asked for."
    if grave:
        return _VERDICTS[grave[0].consequence]
    is_vague = analysis.causes or np.isinf(headline.upper - headline.lower).any()
    return _SAYS_LITTLE if is_vague else ""


def _sensitivity(analysis: Analysis, words: Words) -> Iterator[Line]:
    share, fit = analysis.summary.get("robustness_value"), analysis.study.fit
    if share is None or fit.is_randomised or not sign(analysis.summary["headline"].iloc[0]):
        return
    yield Line(
        rest="Something unmeasured could account for the whole effect if it explained "
        f"{short(100 * share, 2)}% of what the covariates leave unexplained in {words.outcome}, "
        "and the same share of the variation in the weights that would make the arms alike (the "
        f"robustness value). It may need to explain far less of {words.treatment} itself, above "
        "all if one arm is small. The smaller this share, the more fragile the answer."
    )


def trust(analysis: Analysis, words: Words) -> Block:
    fit, grave = analysis.study.fit, grave_notices(analysis)
    parts: list[Line | Points] = []
    if verdict := _verdict(analysis, grave):
        parts.append(Line(verdict))
    if grave:
        parts.append(Points([one.text for one in grave], are_warnings=True))
    if fit.rows is None:
        parts.append(
            Line(rest="This model was saved without its rows, and so without its notices.")
        )
    elif not analysis.is_void:
        parts.append(Line(rest=" ".join([_CHECKED, *filter(is_statement, fit.remarks)])))
    if not analysis.is_void:
        parts += _sensitivity(analysis, words)
    return Block("How far to trust it", parts)
