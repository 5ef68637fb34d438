"""The part of an analysis on missing outcomes: each arm's loss, the assumption and the bounds."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from gente._attrition.bounds import attrition_bounds
from gente._base.blocks import Block, Line, Table
from gente._base.display import joined, percent, shown
from gente._base.schema import Document
from gente._fits.fit import ALPHA
from gente._sections.study import Section, Study
from gente._sections.words import Words


def attrition(study: Study[Any]) -> Section:
    if (rows := study.fit.rows) is None or rows.outcome.seen.all():
        return Section({})
    levels = study.fit.treatment_levels
    arm = rows.treatment if levels else np.zeros(len(rows.fold), int)
    loss = pd.DataFrame({"arm": levels or ["all"], "rows": np.bincount(arm)})
    loss["missing"] = np.bincount(arm, ~rows.outcome.seen).astype(int)
    bounds = attrition_bounds(study.contrasts(), study.on, ALPHA)
    return Section({"attrition": loss, "attrition_bounds": bounds})


def _range(bounds: Any, row: Any, words: Words) -> str:
    found = shown(row.estimate, bounds.lower, bounds.upper, (bounds.upper - bounds.lower) / 10)
    return found.interval + (f" for {words.arm(row.arm)}" if words.has_several_arms else "")


def _bounded(found: Document) -> Iterator[tuple[Any, Any]]:
    pairs = zip(found["attrition_bounds"].itertuples(), found["headline"].itertuples(), strict=True)
    return ((bounds, row) for bounds, row in pairs if not np.isnan(bounds.lower))


def doubt(found: Document, words: Words) -> Iterator[Line]:
    """For the answer: the findings that the missing outcomes could overturn."""
    if "attrition" not in found:
        return
    share = percent(found["attrition"].missing.sum() / found["attrition"].rows.sum())
    each = [
        _range(bounds, row, words)
        for bounds, row in _bounded(found)
        if bounds.lower <= 0 <= bounds.upper
    ]
    if each:
        yield Line(
            rest=f"The outcome is missing in {share} of the rows, and the answer assumes that it "
            "is missing at random. Without that assumption, the bounds on the effect are "
            f"{joined(each)}, which include zero."
        )


def attrition_blocks(found: Document, words: Words) -> Iterator[Block]:
    if "attrition" not in found:
        return
    loss = [
        (
            words.arm(one.arm) if len(found["attrition"]) > 1 else "All",
            f"{one.rows:,}",
            f"{one.missing:,}",
            percent(one.missing / one.rows),
        )
        for one in found["attrition"].itertuples()
    ]
    each = [_range(bounds, row, words) for bounds, row in _bounded(found)]
    parts: list[Line | Table] = [
        Table(("Arm", "Rows", "Without an outcome", "Share"), loss),
        Line(
            "The estimates assume that outcomes are missing at random.",
            "That is, among rows with the same covariates and treatment, those without an outcome "
            "are like the others. The rows without one stay in the population, and similar rows "
            "stand in for them. No data can check the assumption.",
        ),
    ]
    if each:
        parts.append(
            Line(
                f"Without that assumption, the effect lies in the range {joined(each)}.",
                "These bounds give every missing outcome the lowest or the highest value that was "
                "seen, and are widened for chance (Horowitz and Manski's bounds).",
            )
        )
    yield Block("Missing outcomes", parts)
