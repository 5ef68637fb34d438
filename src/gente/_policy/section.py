"""A treatment rule's part of an analysis: its tables and its figure."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from gente._base.canvas import canvas, effect_label, frame_of, intervals, legend
from gente._base.schema import Document
from gente._base.style import BLACK, BLUE, GREY, VERMILLION, styled
from gente._fits.fit import ALPHA
from gente._policy.tables import LearntPolicy, budget_table, sentences, share_table, value_table
from gente._sections.study import Figures, Section, Study


@styled
def gain_by_budget(
    curve: pd.DataFrame, own: pd.DataFrame, budget: float, outcome: str, everybody: float = np.nan
) -> Figure:
    """`own` is one row: the gain of the rule that was asked for, whose budget is `budget`.

    `everybody` is the gain from treating all rows, of which a random pick gains its share.
    """
    label = effect_label(outcome, "Gain per row, in")
    figure, ax = canvas("Budget: the largest share of rows that may be treated", label)
    limits, own_limits = (one[["lower", "upper"]].to_numpy() for one in (curve, own))
    frame = frame_of(np.hstack([*limits, *own_limits, curve.estimate, own.estimate, everybody, 0]))
    ax.plot([0, 1], [0, everybody], "--", color=GREY, linewidth=1, label="A random pick")
    ax.axhline(0, color=BLACK, linewidth=0.6)
    style, label = ("o-", "") if curve.supported.all() else ("x:", ", extrapolated")
    ax.plot(curve.budget, curve.estimate, style, color=BLUE, label=f"Best rows first{label}")
    intervals(ax, curve.budget, limits, frame, label="95% interval")
    ax.plot([budget], own.estimate, "D", color=VERMILLION, label="The rule above")
    intervals(ax, [budget], own_limits, frame, colour=VERMILLION)
    ax.set_xlim(0, 1.04)
    ax.xaxis.set_major_formatter("{x:.0%}")
    legend(figure)
    return figure


def _draw_rule(found: Document, study: Study) -> Figures:
    policy = found["policy"]
    own = policy["value"][policy["value"].against == "nobody"]
    budget = 1.0 if policy["budget"] is None else policy["budget"]
    # The rule's gains over nobody and over everybody differ by the gain from treating everybody.
    everybody = own.estimate.item() - policy["value"].query("against == 'everybody'").estimate.min()
    figure = gain_by_budget(policy["gain_by_budget"], own, budget, study.words.measured, everybody)
    return {"budgets": figure}


def rule_section(policy: LearntPolicy | None) -> Section:
    """A model without its rows can state its rule, but not measure it."""
    if policy is None:
        return Section({"policy": None})
    found = policy.rule.terms._asdict() | {"rule": sentences(policy)}
    if policy.fit.rows:
        found["shares"] = share_table(policy)
        found["value"] = value_table(policy, ALPHA)
        found["gain_by_budget"] = budget_table(policy, ALPHA)
    return Section({"policy": found}, draw=_draw_rule)
