"""What an analysis asks of a fit with an instrument."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from gente._base.schema import Document
from gente._fits.fit import ALPHA
from gente._kinds.instrument.fit import InstrumentFit
from gente._kinds.instrument.words import InstrumentWords, QuantityWords
from gente._sections.shared import (
    arm_outcomes,
    ate_keys,
    draw_predicted_effects,
    quantile_effects,
    tests,
    two_levels,
)
from gente._sections.study import Figures, Section, Study
from gente._tables.descriptions import arm_means, permutation_importance
from gente._tables.layout import table_of


def late(study: Study[InstrumentFit]) -> Section:
    fit, rows = study.fit, study.rows
    reduced_form = table_of([fit.late.numerator], ALPHA, fit.largest_effect)
    summary = {
        "instrument": fit.names.instrument,
        "instrument_levels": list(fit.instrument),
        "treated_by_instrument": arm_means(rows.treatment, rows.assignment, study.weight).tolist(),
        "instrument_effect": reduced_form.to_dict("records")[0],
    }
    return Section((two_levels(study) if fit.treatment_levels else {}) | ate_keys(fit) | summary)


def _draw_complier_heterogeneity(found: Document, study: Study) -> Figures:
    return {} if found["weak"] else draw_predicted_effects(found, study)


def complier_heterogeneity(study: Study[InstrumentFit]) -> Section:
    importance = permutation_importance(study.fit, study.typical(study.x, 1000))
    return Section(
        {},
        {"importance": importance, "effects": study.typical_effects()},
        draw=_draw_complier_heterogeneity,
    )


class InstrumentStudy(Study[InstrumentFit]):
    wording = InstrumentWords

    @property
    def templates(self) -> list[Path]:
        return [Path(__file__).with_name("templates")]

    @property
    def estimand(self) -> str:
        return "LATE"

    def beside_headline(self, headline: pd.DataFrame) -> Section:
        late = self.fit.late
        summary = {
            "kind": "instrument",
            "compliers": self.fit.first_stage(ALPHA).to_dict("records")[0],
            "weak": self.fit.is_weak,
        }
        return Section(summary | arm_outcomes(self), {"encourages": late.denominator.value >= 0})

    def further(self) -> Sequence[Callable[[Any], Section]]:
        return late, complier_heterogeneity, quantile_effects, tests


class QuantityStudy(InstrumentStudy):
    wording = QuantityWords

    @property
    def estimand(self) -> str:
        return "average causal response"

    def further(self) -> Sequence[Callable[[Any], Section]]:
        return late, complier_heterogeneity, tests
