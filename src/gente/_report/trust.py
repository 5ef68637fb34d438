"""How far to trust the answer: the notices that bear on it, and the assumption that it needs."""

from collections.abc import Iterator

import numpy as np

from gente._analysis.analysis import Analysis
from gente._base.display import short
from gente._base.notices import Consequence, Notice
from gente._checks.assumptions import is_statement
from gente._kinds.fit import Fit
from gente._kinds.instrument import InstrumentFit
from gente._report.blocks import Block, Line, Points, sign
from gente._report.names import Names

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
    "columns that give away the outcome or the treatment, before-and-after panels, censored times, "
    "and rows with no similar row to compare them with. Such checks find only what the values show."
)


def is_void(analysis: Analysis) -> bool:
    """Whether a notice means that no estimate is the treatment's effect."""
    return any(one.consequence <= Consequence.SEPARATED for one in analysis.notices)


def is_extrapolated(analysis: Analysis) -> bool:
    return not analysis.summary["headline"].supported.all()


def is_randomised(fit: Fit) -> bool:
    return bool(fit.context.propensity or fit.context.strata) or (
        fit.rows is not None and fit.rows.known is not None
    )


def causes(analysis: Analysis) -> list[Notice]:
    """What makes the answer's interval wide. It is told beside that interval."""
    return [one for one in analysis.notices if one.consequence is Consequence.IMPRECISE]


def grave_notices(analysis: Analysis) -> list[Notice]:
    """A narrower population that has its counterparts is spared the others' lack of overlap."""
    is_spared = analysis.study.on != "all" and not is_extrapolated(analysis)
    grave = _VERDICTS.keys() - ({Consequence.EXTRAPOLATED} if is_spared else set())
    return [notice for notice in analysis.notices if notice.consequence in grave]


def closing_notes(analysis: Analysis) -> list[str]:
    """The notices that the top of the report has not told."""
    told = [*causes(analysis), *grave_notices(analysis)]
    return [one.text for one in analysis.notices if one not in told and not is_statement(one.text)]


def _verdict(analysis: Analysis, grave: list[Notice]) -> str:
    headline = analysis.summary["headline"]
    if is_extrapolated(analysis) and not is_void(analysis):
        return "These data cannot measure every effect that was asked for."
    if grave:
        return _VERDICTS[grave[0].consequence]
    is_vague = causes(analysis) or np.isinf(headline.upper - headline.lower).any()
    return _SAYS_LITTLE if is_vague else ""


def _assumption(fit: Fit, names: Names) -> str:
    """Without being told, no analysis can know whether a treatment was randomised."""
    count = len(fit.encoder.columns)
    adjusted = f"the {count} columns that were adjusted for (the covariates)"
    adjusted = "the one column that was adjusted for (the covariate)" if count == 1 else adjusted
    if isinstance(fit, InstrumentFit):
        alike = f" among rows that are alike in {adjusted}" if count else ""
        random = (
            "was randomised as stated" if is_randomised(fit) else f"is as good as random{alike}"
        )
        return (
            f"The answer holds only if {names.instrument} {random}, and if it changes "
            f"{names.outcome} only through {names.treatment}. A third condition is that "
            f"{names.instrument} pushes every row in the same direction, if it pushes it at all. "
            "No data can confirm these conditions."
        )
    if is_randomised(fit):
        within = f" within each {fit.context.strata}" if fit.context.strata else ""
        return (
            f"The analysis was told that {names.treatment} was assigned at random{within}. If so, "
            "nothing but the treatment and chance explains a difference, and the intervals "
            "allow for chance."
        )
    otherwise = f"{adjusted} cover everything that" if count > 1 else f"{adjusted} is all that"
    return (
        f"The estimates are effects, and not mere associations, if {names.treatment} was assigned "
        f"at random, or if {otherwise if count else 'nothing else'} influences both "
        f"{names.treatment} and {names.outcome}. No data can check that."
    )


def _sensitivity(analysis: Analysis, names: Names) -> Iterator[Line]:
    share, fit = analysis.summary.get("robustness_value"), analysis.study.fit
    if share is None or is_randomised(fit) or not sign(analysis.summary["headline"].iloc[0]):
        return
    yield Line(
        rest=f"Something unmeasured could account for the whole effect if it explained "
        f"{short(100 * share, 2)}% of what the covariates leave unexplained, in both "
        f"{names.treatment} and {names.outcome} (the robustness value). The smaller this share, "
        "the more fragile the answer. Ask someone who knows the subject whether anything left out "
        "could be that strong."
    )


def trust(analysis: Analysis, names: Names) -> Block:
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
    elif not is_void(analysis):
        parts.append(Line(rest=" ".join([_CHECKED, *filter(is_statement, fit.remarks)])))
    if not is_void(analysis):
        parts.append(Line(rest=_assumption(fit, names)))
        parts += _sensitivity(analysis, names)
    return Block("How far to trust it", parts)
