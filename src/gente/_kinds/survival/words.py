"""The words for censored times."""

import re
from typing import Any

import pandas as pd

from gente._base.blocks import Block, Line, Table, cells
from gente._base.display import short
from gente._base.schema import Document
from gente._kinds.survival.fit import SurvivalFit
from gente._sections.words import ANSWER, Words

_UNITS = "seconds", "minutes", "hours", "days", "weeks", "months", "years"


class SurvivalWords(Words):
    fit: SurvivalFit
    before_adjusting = " once censoring is corrected for"

    def __init__(self, fit: SurvivalFit, on: str) -> None:
        super().__init__(fit, on)
        self.time, self.is_yes_or_no = self.outcome, False
        found = re.findall("[a-z]+", f"{fit.names.outcome} {self.time}".lower())
        self.units = next((one for one in _UNITS if {one, one[:-1]} & set(found)), "")
        self.unit = f" {self.units}" if self.units else ""
        self.outcome = "the event-free time"
        self.measured = f"the event-free time{f', in {self.units}' if self.units else ''}"

    @property
    def span(self) -> str:
        horizon = short(self.fit.horizon, 6)
        return (
            f"Over the first {horizon}{self.unit}"
            if self.units
            else f"Up to {self.time} = {horizon}"
        )

    @property
    def scope(self) -> str:
        return f"{self.span}, on average{self.among}"

    def levels(self) -> str:
        rows, event = self.fit.rows, self.fit.names.event
        count = f", and {self.fit.follow_up.event.sum():,} were seen" if rows else ""
        return f"{super().levels()} The events are those of {event}{count}."

    def effect(self, estimand: str) -> str:
        return f"average effect ({estimand}) on the restricted mean survival time (RMST)"

    def claim(self, row: Any, found: Document) -> str:
        size = cells(row).estimate.lstrip("−") + (self.unit or f" units of {self.time}")
        return (
            f"{self.span}, those with {self.arm(row.arm)} stay without the event {size} "
            f"{'longer' if row.estimate > 0 else 'less'} on average{self.among} than those with "
            f"{self.control}."
        )

    def why_lopsided(self) -> str:
        return "few events were seen, or few rows were followed to the horizon"

    def _at_risk(self, curves: pd.DataFrame) -> Table:
        rows = [
            (self.arm(arm), *(f"{one.survival:.0%} ({one.at_risk:,})" for one in own.itertuples()))
            for arm, own in curves.groupby("arm", sort=False)
        ]
        times = [short(time, 6) for time in curves.time.unique()]
        return Table((f"Event-free (rows at risk), by {self.time}", *times), rows)

    def answer(self, effects: list[Line], found: Document) -> Block:
        block = super().answer(effects, found)
        if "survival_curves" not in found:
            return block
        curves = (
            "The curves give the share without the event, if everyone had the same arm. The "
            "event-free time is counted up to the horizon."
        )
        parts = [*block.parts, self._at_risk(found["survival_curves"])]
        return Block(
            ANSWER, parts, "survival", Line(rest=f"{curves} {block.caption or ''}".strip())
        )

    def assumption(self) -> str:
        return f"{super().assumption()} {self.censoring().rest}"

    def censoring(self) -> Line:
        return Line(
            "Censoring is not informative.",
            "Rows whose follow-up ended early are taken to fare as those who were followed on, "
            "with the same covariates and arm.",
        )

    def glossary(self) -> str:
        return (
            f"{super().glossary()} The event-free time is a row's time until the event, counted "
            f"up to the horizon of {short(self.fit.horizon, 6)}{self.unit}. Its mean is the "
            "restricted mean survival time (RMST), which is the area under the survival curve."
        )
