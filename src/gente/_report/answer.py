"""The first lines of a summary: the study, and its answer.

A sentence claims a finding only if an interval backs it, and no notice voids it.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from gente._attrition.section import doubt
from gente._base.blocks import Block, Line, cells, sign, with_interval
from gente._fits.fit import Fit
from gente._policy.words import gain_line
from gente._sections.study import Analysis
from gente._sections.words import ANSWER, Words

_LOPSIDED = 1.5  # times as far on one side of the estimate as on the other
_MOST_ARMS_COMPARED = 4  # with more, the comparisons among them are left to the report's table


def study_line(fit: Fit, words: Words) -> str:
    given = len(fit.rows.used) if fit.rows else fit.n_used
    count = len(fit.rows.fold) if fit.rows else fit.n_used
    used = f"{count:,}{f' of {given:,}' * (given > count)} rows were used"
    used += f", of which {fit.n_used:,} have an outcome" * (fit.n_used < count)
    return f"{used}. {words.levels()}"


def _claim(row: Any, strict: Any, analysis: Analysis, words: Words) -> str:
    """`strict` is the same estimate, with an interval that allows for all comparisons of arms."""
    actor, against = words.comparison(row.arm)
    if analysis.is_void or not row.supported:
        among = "" if analysis.is_void else words.among or " over everyone"
        return f"These data cannot measure the average effect of {actor}{among}."
    if sign(strict):
        if analysis.summary.get("weak"):
            verb = "raises" if sign(row) > 0 else "lowers"
            return f"{words.scope}, {actor} {verb} {words.outcome}{against}."
        return words.claim(row, analysis.summary)
    if sign(row):
        return (
            f"{words.scope}, {actor} may {'raise' if sign(row) > 0 else 'lower'} {words.outcome}"
            f"{against}, but among so many comparisons of arms that could be chance."
        )
    return (
        f"These data do not show whether {actor} raises or lowers {words.outcome}{words.among}"
        f"{against}."
    )


def _estimate(row: Any, analysis: Analysis, words: Words) -> str:
    found = analysis.summary
    what = words.effect(found["estimand"])
    if np.isnan(row.estimate):
        return f"The {what} has no estimate."
    if analysis.is_void or not row.supported:
        return ""
    if found.get("weak"):
        return (
            f"The instrument is too weak to put one figure on the {what}, whose 95% interval is "
            f"{cells(row).interval}."
        )
    return f"The {what} is {with_interval(row, words.unit)}."


def _is_lopsided(row: Any) -> bool:
    below, above = sorted([row.estimate - row.lower, row.upper - row.estimate])
    return bool(row.supported and np.isfinite(below) and above > _LOPSIDED * below)


def _width(analysis: Analysis, words: Words) -> Iterator[Line]:
    """What makes the answer's interval wide or lopsided."""
    yield from (Line(rest=notice.text) for notice in analysis.causes)
    if analysis.causes or not any(map(_is_lopsided, analysis.summary["headline"].itertuples())):
        return
    yield Line(rest=f"The interval is lopsided because {words.why_lopsided()}.")


def _effects(analysis: Analysis, words: Words) -> Iterator[Line]:
    rows = list(analysis.summary["headline"].itertuples())
    pairs = analysis.summary.get("comparisons")
    strict = rows if pairs is None else list(pairs.itertuples())  # the control's pairs come first
    for row, own in zip(rows, strict, strict=False):
        yield Line(_claim(row, own, analysis, words), _estimate(row, analysis, words))
    if analysis.is_void:
        return
    for row in analysis.summary["ratios"].itertuples() if "ratios" in analysis.summary else ():
        yield Line(
            rest=f"The ratio of the mean with {words.arm(row.arm)} to that with {words.control} is "
            f"{with_interval(row)}."
        )
    yield from _width(analysis, words)
    on_overlap = analysis.details.get("on_overlap")
    for row in () if on_overlap is None else on_overlap[on_overlap.supported].itertuples():
        arm = f" for {words.arm(row.arm)}" if len(rows) > 1 else ""
        yield Line(
            rest=f"What the data can measure{arm} is the effect on the overlap, the rows that "
            f"could have been in either arm: {with_interval(row, words.unit)}."
        )


def comparisons(analysis: Analysis, words: Words) -> Iterator[Block]:
    """Of a few arms, the treated ones against each other."""
    count, pairs = len(analysis.summary["headline"]), analysis.summary.get("comparisons")
    if pairs is None or analysis.is_void or analysis.study.on != "all":
        return
    lines = [line for pair in pairs[count:].itertuples() for line in _between_arms(pair, words)]
    if lines and count < _MOST_ARMS_COMPARED:
        yield Block("Between the treatments", lines)


def _between_arms(pair: Any, words: Words) -> Iterator[Line]:
    arm, other = words.arm(pair.arm), words.arm(pair.against)
    if not sign(pair):
        if pair.supported:
            yield Line(rest=f"These data do not show that {arm} and {other} differ on average.")
        return
    yield Line(
        rest=f"On average, {words.outcome} is {'higher' if sign(pair) > 0 else 'lower'} with {arm} "
        f"than with {other}. The difference is {cells(pair).estimate}{words.unit} (95% interval "
        f"{cells(pair).interval}, widened to allow for comparing every pair of arms)."
    )


def answer(analysis: Analysis, words: Words) -> Block:
    block = Block(ANSWER, effects := list(_effects(analysis, words)))
    if not analysis.is_void:
        block = words.answer(effects, analysis.summary | analysis.details)
    parts = [*block.parts, *(() if analysis.is_void else doubt(analysis.summary, words))]
    if "value" in (analysis.summary["policy"] or {}):
        parts.append(gain_line(analysis, words))
    if not analysis.is_void:
        parts.append(Line(rest=words.assumption()))
    return block._replace(parts=parts)
