"""What an analysis starts from, and the form of its answers."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Generic, Literal, NamedTuple, TypeVar, cast

import numpy as np
import pandas as pd

from gente._analysis.descriptions import some_rows
from gente._analysis.effects import effects_table
from gente._analysis.policies import LearntPolicy
from gente._base.arrays import Floats
from gente._base.schema import Document
from gente._inference.aipw import aipw_scores
from gente._kinds.arms import ArmsFit
from gente._kinds.dose import DoseFit
from gente._kinds.fit import Fit
from gente._kinds.instrument import InstrumentFit
from gente._kinds.rows import Rows

Layout = Literal["two arms", "arms", "dose", "instrument"]
F = TypeVar("F", bound=Fit)


class Questions(NamedTuple):
    """What the user asks for, beyond the usual."""

    on: str = "all"  # the target population
    by: Sequence[str] = ()  # covariates, each of which gets a table of groups
    policy: LearntPolicy | None = None


@dataclass
class Section:
    summary: Document  # by their keys in summary.json
    details: Document = field(default_factory=dict)  # what only the report needs


def layout_of(fit: Fit) -> Layout:
    if isinstance(fit, DoseFit):
        return "dose"
    if isinstance(fit, InstrumentFit):
        return "instrument"
    return "two arms" if len(cast(ArmsFit, fit).arms) == 2 else "arms"


@dataclass
class Study(Generic[F]):
    fit: F
    questions: Questions
    given_effects: pd.DataFrame | None = None  # the command has made them, for effects.csv

    @property
    def rows(self) -> Rows:
        return self.fit.training_rows()

    @property
    def on(self) -> str:
        return self.questions.on

    @cached_property
    def x(self) -> Floats:
        """The encoded covariates, with any far outliers as they were given."""
        columns = [self.fit.given_columns(one.name) for one in self.fit.encoder.columns]
        return np.hstack(columns) if columns else self.rows.x

    @cached_property
    def effects(self) -> pd.DataFrame:
        """The predictions for each row in the fit."""
        if self.given_effects is not None:
            return self.given_effects
        return effects_table(self.fit, self.x, pd.DataFrame())

    @cached_property
    def weight(self) -> Floats:
        """How much each row counts in the target population. Several arms have one each."""
        weight = self.rows.sampling.weight
        if self.on == "all" or layout_of(self.fit) != "two arms":
            return weight
        (contrast,) = cast(ArmsFit, self.fit).pairwise
        return weight * aipw_scores(contrast.cross_fit, self.on).mass

    def typical(self, values: Floats, most: int) -> Floats:
        """A sample of the rows' values that stands for the target population."""
        return some_rows(values, most, self.weight if np.ptp(self.weight) else None)

    def typical_effects(self) -> Floats:
        return self.typical(self.effects.effect.to_numpy(), len(self.x))
