"""What an analysis starts from, and the form of its answers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from gente._base.arrays import Floats
from gente._base.notices import Consequence, Notice
from gente._base.schema import Document
from gente._fits.contrast import Contrast
from gente._fits.fit import Fit
from gente._fits.rows import Rows
from gente._sections.words import Words
from gente._tables.descriptions import some_rows
from gente._tables.effects import effects_table

Figures = dict[str, Figure]
F = TypeVar("F", bound=Fit)


@dataclass
class Section:
    summary: Document  # by their keys in summary.json
    details: Document = field(default_factory=dict)  # what only the report needs
    draw: Callable[[Document, Any], Figures] | None = None  # from all findings, and the study
    is_diagnostic: bool = False  # once a notice voids the estimates, it still helps to see why


@dataclass
class Study(Generic[F]):
    """A fit with the user's questions. Each kind's subclass says what else is asked of it."""

    wording: ClassVar[type[Words]]

    fit: F
    on: str = "all"  # the target population
    by: Sequence[str] = ()  # covariates, each of which gets a table of groups
    scale: str = "difference"  # with "ratio", the answer also gives the ratio of the means
    given_effects: pd.DataFrame | None = None  # if they were made already, for effects.csv

    @property
    def templates(self) -> list[Path]:
        """The folders with a template for each of its own sections."""
        raise NotImplementedError

    @property
    def estimand(self) -> str:
        """The name of the headline's estimand."""
        raise NotImplementedError

    def contrasts(self) -> Sequence[Contrast]:
        """The comparisons that the headline and the subgroups give."""
        return self.fit.contrasts()

    def beside_headline(self, headline: pd.DataFrame) -> Section:
        """What else the summary tells. A model without its rows may be asked too."""
        raise NotImplementedError

    def further(self) -> Sequence[Callable[[Any], Section]]:
        """The questions of the rest of the report, in their order."""
        raise NotImplementedError

    @cached_property
    def words(self) -> Words:
        return self.wording(self.fit, self.on)

    @property
    def rows(self) -> Rows:
        return self.fit.training_rows()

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
        weight, (first, *others) = self.rows.sampling.weight, self.contrasts()
        if self.on == "all" or others:
            return weight
        return weight * first.scores(self.on, first.everyone).mass

    def typical(self, values: Floats, most: int) -> Floats:
        """A sample of the rows' values that stands for the target population."""
        return some_rows(values, most, self.weight if np.ptp(self.weight) else None)

    def typical_effects(self) -> Floats:
        return self.typical(self.effects.effect.to_numpy(), len(self.x))


class Analysis(NamedTuple):
    study: Study
    leading: dict[str, Section]  # what the summary tells
    further: dict[str, Section]  # in the order of the report
    notices: list[Notice]  # the gravest first

    @property
    def summary(self) -> Document:
        each = (self.leading | self.further).values()
        return {key: value for section in each for key, value in section.summary.items()}

    @property
    def details(self) -> Document:
        each = (self.leading | self.further).values()
        return {key: value for section in each for key, value in section.details.items()}

    @property
    def is_void(self) -> bool:
        """Whether a notice means that no estimate is the treatment's effect."""
        return any(one.consequence <= Consequence.SEPARATED for one in self.notices)

    @property
    def is_extrapolated(self) -> bool:
        return not self.summary["headline"].supported.all()

    @property
    def causes(self) -> list[Notice]:
        """What makes the answer's interval wide. It is told beside that interval."""
        return [one for one in self.notices if one.consequence is Consequence.IMPRECISE]
