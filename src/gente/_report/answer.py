"""The first lines of a summary: the study, and its answer.

A sentence claims a finding only if an interval backs it, and no notice voids it.
"""

from collections.abc import Iterator
from typing import Any, cast

import numpy as np

from gente._analysis.analysis import Analysis
from gente._base.disclosure import outer_range
from gente._base.display import joined, percent, rounded, short
from gente._kinds.dose import DoseFit
from gente._kinds.fit import DiscreteFit, Fit
from gente._kinds.instrument import InstrumentFit
from gente._report import dose
from gente._report.blocks import Block, Line, Table, cells, error, sign, with_interval
from gente._report.names import Names
from gente._report.rule import gain_line
from gente._report.trust import causes, is_void

_LOPSIDED = 1.5  # times as far on one side of the estimate as on the other
_FIRM_F = 100  # above this F statistic, the first stage cannot make an interval lopsided
_MOST_ARMS_COMPARED = 4  # with more, the comparisons among them are left to the report's table


def _levels(fit: Fit, names: Names) -> str:
    rows = fit.rows
    if isinstance(fit, DoseFit):
        ends = list(map(short, outer_range(rows.treatment))) if rows else []
        return f"Dose: {names.treatment}{', from ' + ' to '.join(ends) if ends else ''}."
    control, *others = (
        names.arm(level) + (f" ({np.sum(rows.treatment == arm):,} rows)" if rows else "")
        for arm, level in enumerate(cast(DiscreteFit, fit).arms)
    )
    text = f"Treated: {', '.join(others)}. Control: {control}."
    if isinstance(fit, InstrumentFit):
        levels = fit.instrument
        text += f" Instrument: {names.instrument} = {levels.treated} against {levels.control}."
    return text


def study_line(fit: Fit, names: Names) -> str:
    given = len(fit.rows.used) if fit.rows else fit.n_used
    count = f"{fit.n_used:,}" + (f" of {given:,}" if given > fit.n_used else "")
    return f"{count} rows were used. {_levels(fit, names)}"


def _claim(row: Any, strict: Any, analysis: Analysis, names: Names) -> str:
    """`strict` is the same estimate, with an interval that allows for all comparisons of arms."""
    if analysis.summary["estimand"] == "average slope":
        actor, against = f"a small rise in {names.treatment}", ""
    elif isinstance(fit := analysis.study.fit, DoseFit):
        low, high = map(names.dose, fit.step)
        actor, against = f"a rise in {names.treatment} from {low} to {high}", ""
    else:
        actor, against = names.arm(row.arm), f", compared with {names.control}"
    is_everyone = names.population == "everyone"
    scope = "On average" if is_everyone else f"On average among {names.population}"
    if is_void(analysis) or not row.supported:
        among = "" if is_void(analysis) else f" among {names.population}"
        among = " over everyone" if among and is_everyone else among
        return f"These data cannot measure the average effect of {actor}{among}."
    verb = "raises" if sign(row) > 0 else "lowers"
    if sign(strict):
        return f"{scope}, {actor} {verb} {names.outcome}{against}."
    if sign(row):
        return (
            f"{scope}, {actor} may {verb[:-1]} {names.outcome}{against}, but among so many "
            "comparisons of arms that could be chance."
        )
    among = "" if is_everyone else f" among {names.population}"
    return (
        f"These data do not show whether {actor} raises or lowers {names.outcome}{among}{against}."
    )


def _estimate(row: Any, analysis: Analysis, names: Names) -> str:
    found = analysis.summary
    what = {
        "dose contrast": f"average effect of that step on {names.outcome}",
        "average slope": f"average slope, the effect of one more unit on {names.outcome},",
    }.get(found["estimand"], f"average effect ({found['estimand']})")
    if np.isnan(row.estimate):
        return f"The {what} has no estimate."
    if is_void(analysis) or not row.supported:
        return ""
    if found.get("weak"):
        return (
            f"The instrument is too weak to put one figure on the {what}, whose 95% interval is "
            f"{cells(row).interval}."
        )
    return f"The {what} is {with_interval(row)}."


def _is_lopsided(row: Any) -> bool:
    below, above = sorted([row.estimate - row.lower, row.upper - row.estimate])
    return bool(row.supported and np.isfinite(below) and above > _LOPSIDED * below)


def _width(analysis: Analysis, names: Names) -> Iterator[Line]:
    """What makes the answer's interval wide or lopsided."""
    yield from (Line(rest=notice.text) for notice in causes(analysis))
    if causes(analysis) or not any(map(_is_lopsided, analysis.summary["headline"].itertuples())):
        return
    cause = f"a few extreme values of {names.outcome} weigh heavily, and more could have occurred"
    if isinstance(fit := analysis.study.fit, InstrumentFit) and fit.late.f_statistic < _FIRM_F:
        cause = "the effect is divided by the compliers' share, which is itself uncertain"
    elif names.is_yes_or_no:
        cause = f"one of the two values of {names.outcome} is rare"
    yield Line(rest=f"The interval is lopsided because {cause}.")


def _effects(analysis: Analysis, names: Names) -> Iterator[Line]:
    rows = list(analysis.summary["headline"].itertuples())
    pairs = analysis.summary.get("comparisons")
    strict = rows if pairs is None else list(pairs.itertuples())  # the control's pairs come first
    for row, own in zip(rows, strict, strict=False):
        yield Line(_claim(row, own, analysis, names), _estimate(row, analysis, names))
    if is_void(analysis):
        return
    yield from _width(analysis, names)
    if analysis.study.on == "all" and len(rows) < _MOST_ARMS_COMPARED:
        for pair in strict[len(rows) :]:
            yield from _between_arms(pair, names)
    on_overlap = analysis.details.get("on_overlap")
    for row in () if on_overlap is None else on_overlap[on_overlap.supported].itertuples():
        arm = f" for {names.arm(row.arm)}" if len(rows) > 1 else ""
        yield Line(
            rest=f"What the data can measure{arm} is the effect on the overlap, the rows that "
            f"could have been in either arm: {with_interval(row)}."
        )


def _between_arms(pair: Any, names: Names) -> Iterator[Line]:
    arm, other = names.arm(pair.arm), names.arm(pair.against)
    if not sign(pair):
        if pair.supported:
            yield Line(rest=f"These data do not show that {arm} and {other} differ on average.")
        return
    yield Line(
        rest=f"On average, {names.outcome} is {'higher' if sign(pair) > 0 else 'lower'} with {arm} "
        f"than with {other}. The difference is {cells(pair).estimate} (95% interval "
        f"{cells(pair).interval}, widened to allow for comparing every pair of arms)."
    )


def _means(analysis: Analysis, names: Names) -> Iterator[Line]:
    means = analysis.summary.get("average_outcomes")
    if means is None or not means.supported.all() or analysis.summary.get("weak"):
        return
    tables = means, analysis.summary["headline"]
    largest = max(error(row) for table in tables for row in table.itertuples())
    what, scale, unit = f"mean of {names.outcome}", 1, ""
    if names.is_yes_or_no:
        what, scale, unit = f"share with {names.outcome} = 1 (yes)", 100, "%"
    each = [
        f"{rounded(scale * row.estimate, scale * largest)}{unit} if all had {names.arm(row.arm)}"
        for row in means.itertuples()
    ]
    among = "" if names.population == "everyone" else f" among {names.population}"
    yield Line(rest=f"The {what}{among} would be about {joined(each)}.")


def _compliers(analysis: Analysis, names: Names) -> Iterator[Line]:
    if not isinstance(fit := analysis.study.fit, InstrumentFit):
        return
    share = analysis.summary["compliers"]["estimate"]
    size = "" if fit.is_weak or np.isnan(share) else f", an estimated {percent(share)} of all rows"
    level = fit.instrument[int(analysis.details["encourages"])]
    yield Line(
        rest=f"This analysis is about the compliers{size}: those who would have "
        f"{names.arm(fit.arms.treated)} if {names.instrument} were {level}, and not otherwise. "
        "The data say nothing of the effect on the others."
    )


def answer(analysis: Analysis, names: Names) -> Block:
    parts: list[Line | Table] = [*_compliers(analysis, names), *_effects(analysis, names)]
    curve = None if is_void(analysis) else analysis.summary.get("dose_response")
    if curve is not None:
        if turn := dose.turn(curve, names):
            parts = [turn, *(Line(rest=str(line)) for line in parts)]
        parts += dose.points(analysis, names)
    elif not is_void(analysis):
        parts += _means(analysis, names)
    if names.is_yes_or_no:
        parts.append(
            Line(
                rest=f"Since {names.outcome} is 1 (yes) or 0 (no), an effect is a change in "
                "probability, and 0.01 is one percentage point."
            )
        )
    if "value" in (analysis.summary["policy"] or {}):
        parts.append(gain_line(analysis, names))
    return Block("The answer", parts, "" if curve is None else "response")
