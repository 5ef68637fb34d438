"""What an analysis asks of a dose."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gente._base.schema import Document
from gente._fits.contrast import Contrast
from gente._fits.fit import ALPHA
from gente._kinds.dose import figures
from gente._kinds.dose.fit import DoseFit
from gente._kinds.dose.tables import dose_response_table, usual_doses
from gente._kinds.dose.words import DoseWords
from gente._sections.shared import ate_keys, tests
from gente._sections.study import Figures, Section, Study
from gente._tables.descriptions import some_rows

_DOSE_LEVELS = np.array([0.1, 0.5, 0.9])


def _draw_dose_response(found: Document, study: Study) -> Figures:
    labels = study.words.treatment, study.words.measured
    return {
        "response": figures.dose_response(
            found["dose_response"], found["bins"], *labels, study.fit.step
        ),
        "doses": figures.doses(study.rows.treatment, found["support"], study.words.treatment),
    }


def dose_response(study: Study[DoseFit]) -> Section:
    fit = study.fit
    summary = {
        "support": fit.support.tolist(),
        "heap": fit.bins.point_mass,
        "landmarks": fit.landmarks.tolist(),
    }
    return Section(
        ate_keys(fit) | summary,
        {"bins": fit.bins, "largest_dose": study.rows.treatment.max()},
        draw=_draw_dose_response,
        is_diagnostic=True,
    )


def _draw_dose_curves(found: Document, study: Study) -> Figures:
    return {"rows": figures.rows(found["curves"], study.words.treatment, study.words.measured)}


def dose_curves(study: Study[DoseFit]) -> Section:
    fit, some = study.fit, some_rows(study.x, 30)
    curves = pd.DataFrame({dose: fit.mean(some, dose) for dose in usual_doses(fit)}).T
    return Section(
        {"from_dose": fit.step[0], "to_dose": fit.step[1]},
        {"curves": curves},
        draw=_draw_dose_curves,
    )


def _draw_dose_quantiles(found: Document, study: Study) -> Figures:
    if (table := found["quantile_response"]) is None:
        return {}
    return {
        "quantiles": figures.quantile_response(table, study.words.treatment, study.words.measured)
    }


def dose_quantiles(study: Study[DoseFit]) -> Section:
    fit, table = study.fit, None
    if not study.rows.outcome.is_binary:
        table = dose_response_table(fit, fit.landmarks, _DOSE_LEVELS, ALPHA)
    return Section({"quantile_response": table}, draw=_draw_dose_quantiles)


class DoseStudy(Study[DoseFit]):
    wording = DoseWords

    @property
    def templates(self) -> list[Path]:
        return [Path(__file__).with_name("templates")]

    @property
    def estimand(self) -> str:
        return "dose contrast" if self.fit.rows else "average slope"

    def contrasts(self) -> Sequence[Contrast]:
        """A dose is led by the contrast of a low and a high dose, since slopes can cancel."""
        return [self.fit.between(*self.fit.step)]

    def beside_headline(self, headline: pd.DataFrame) -> Section:
        fit, summary = self.fit, Document(kind="dose")
        if fit.rows is None:
            return Section(summary)
        doses, given = np.union1d(usual_doses(fit), fit.landmarks), fit.rows.treatment
        summary["dose_response"] = dose_response_table(fit, doses, None, ALPHA)
        in_step = np.mean((min(fit.step) <= given) & (given <= max(fit.step)))
        return Section(summary, {"share_in_step": in_step})

    def further(self) -> Sequence[Callable[[Any], Section]]:
        return dose_response, dose_curves, dose_quantiles, tests
