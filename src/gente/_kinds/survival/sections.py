"""What an analysis asks of censored times, beyond what it asks of any arms."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import cycle
from pathlib import Path
from typing import Any, cast

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from gente._base.arrays import Floats
from gente._base.canvas import canvas, legend, shortened
from gente._base.schema import Document
from gente._base.style import ARM_COLOURS, styled
from gente._fits.fit import ALPHA
from gente._kinds.arms import sections as of_arms
from gente._kinds.arms.sections import ArmsStudy
from gente._kinds.survival.fit import SurvivalFit
from gente._kinds.survival.tables import survival_curves, survival_table
from gente._kinds.survival.words import SurvivalWords
from gente._sections.shared import tests
from gente._sections.study import Figures, Section, Study
from gente._tables.distributions import qte_table

_DRAWN_TIMES = 200
_LEVELS = np.array([0.1, 0.25, 0.5])


@styled
def _curves(curves: pd.DataFrame, words: SurvivalWords) -> Figure:
    figure, ax = canvas(shortened(words.time), "Share without the event")
    for (arm, own), shade in zip(curves.groupby("arm", sort=False), cycle(ARM_COLOURS)):
        ax.plot(own.time, own.survival, color=shade, label=shortened(words.arm(arm), 28))
    ax.set_xlim(0, curves.time.max())
    ax.set_ylim(top=1)
    ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    legend(figure)
    return figure


def _draw_curves(found: Document, study: Study) -> Figures:
    return {"survival": _curves(found["drawn_curves"], cast(SurvivalWords, study.words))}


def _round_times(horizon: float) -> Floats:
    ticks = MaxNLocator(4, steps=[1, 2, 2.5, 5, 10]).tick_values(0, horizon)
    return np.array([*(float(f"{one:.12g}") for one in ticks if 0 <= one < 0.9 * horizon), horizon])


def survival(study: Study[SurvivalFit]) -> Section:
    times = _round_times(study.fit.horizon)[1:]
    summary = {
        "survival_effects": survival_table(study.fit, times, ALPHA, on=study.on),
        "marginal_quantile_effects": qte_table(study.contrasts(), _LEVELS, ALPHA, study.on),
    }
    return Section(summary)


class SurvivalStudy(ArmsStudy):
    wording = SurvivalWords
    fit: SurvivalFit

    @property
    def templates(self) -> list[Path]:
        return [Path(__file__).with_name("templates"), *super().templates]

    def beside_headline(self, headline: pd.DataFrame) -> Section:
        found, fit = super().beside_headline(headline), self.fit
        found.summary |= {"event": fit.names.event, "horizon": fit.horizon}
        found.summary.pop("robustness_value", None)  # the completed outcome's variance is not T's
        if fit.rows is None:
            return found
        times, drawn = _round_times(fit.horizon), np.linspace(0, fit.horizon, _DRAWN_TIMES)
        found.summary["survival_curves"] = survival_curves(fit, times, self.on)
        found.details["drawn_curves"] = survival_curves(fit, drawn, self.on)
        return replace(found, draw=_draw_curves)

    def further(self) -> Sequence[Callable[[Any], Section]]:
        if len(self.fit.arms) > 2:
            return of_arms.arm_effects, survival, of_arms.best_arm, tests, of_arms.arm_overlap
        return of_arms.ate, survival, of_arms.heterogeneity, tests, of_arms.diagnostics
