"""The effect in the groups that the user named, and whether it differs between them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from gente._base.blocks import Block, Line, Table, cells, sign
from gente._base.display import p_value
from gente._fits.fit import ALPHA
from gente._sections.study import Analysis
from gente._sections.words import Words


def _verdict(name: str, table: pd.DataFrame, p: float, analysis: Analysis) -> Line:
    effect = "the effect" if table.arm.nunique() == 1 else "the effect of at least one arm"
    if analysis.is_void or analysis.summary.get("weak") or np.isnan(p):
        return Line(f"These data cannot tell whether the effect differs by {name}.")
    remark = (
        "" if table.supported[table.estimate.notna()].all() else "Some groups are not measured."
    )
    if p < ALPHA:
        if table.arm.nunique() == 1 and not remark:
            low, high = table.group[[table.estimate.idxmin(), table.estimate.idxmax()]]
            remark = (
                f"The estimate is highest where {name} is {high}, and lowest where it is {low}."
            )
        return Line(f"{effect.capitalize()} differs by {name} ({p_value(p)}).", remark)
    signs = pd.Series(map(sign, table.itertuples()))[table.supported].groupby(table.arm).nunique()
    if signs.max() > 1:
        remark += (
            " An effect can be clear in one group and unclear in another, and yet be the same."
        )
    effect = effect.replace("at least one", "any")
    return Line(
        f"These data do not show that {effect} differs by {name} ({p_value(p)}).", remark.strip()
    )


def _what_is_shown(analysis: Analysis, words: Words) -> str:
    found = analysis.summary
    among = words.among and f",{words.among}"
    arms = [words.arm(arm) for arm in found["headline"].arm]
    return (
        f"The table gives each group's average effect on {words.outcome} of "
        f"{arms[0] if len(arms) == 1 else 'each arm'}, compared with {words.control}{among}."
    )


def groups(analysis: Analysis, words: Words) -> Iterator[Block]:
    found = analysis.summary
    has_arms = len(found["headline"]) > 1
    counted = "Rows" if analysis.study.on == "all" else "Rows in all arms"

    def line(row: Any) -> list[str]:
        text = cells(row)
        estimate = "not measured" if found.get("weak") else text.estimate
        return [*[row.arm] * has_arms, str(row.group), f"{row.rows:,}", estimate, text.interval]

    for name, table in found["subgroups"].items():
        title, effect = words.column(name), f"Effect{words.in_units}"
        header = [*["Arm"] * has_arms, title, counted, effect, "95% interval"]
        parts: list[Line | Table] = [
            _verdict(title, table, found["same_for_all_groups"][name], analysis),
            Line(rest=_what_is_shown(analysis, words)),
            Table(header, [line(row) for row in table.itertuples()], 1 + has_arms),
        ]
        parts = parts[:1] if analysis.is_void else parts
        if not analysis.is_void and not analysis.causes:
            parts += [
                Line(rest=one) for one in dict.fromkeys(analysis.details["wide_groups"][name])
            ]
        yield Block(f"The effect by {title}", parts, f"by {name}")
