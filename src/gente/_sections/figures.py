"""The figures of an analysis, drawn from plain data."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from gente._base.canvas import canvas, effect_label, frame_of, intervals, legend, shortened
from gente._base.style import BLACK, BLUE, GREY, ORANGE, VERMILLION, styled
from gente._data.arms import Arms
from gente._sections.words import is_code
from gente._tables.descriptions import CURVE_LEVELS

SMALL_GAP = 0.1  # between the arms, in standard deviations, by the usual convention
MOST_ESTIMATES = 40  # in one figure; a table can hold more
_MOST_BARS = 12
_BINS = 30


def _arm_names(arms: Arms) -> list[str]:
    """A code such as 0 or 1 says too little by itself."""
    roles = "Control", "Treated"
    return [
        f"{role} ({shortened(level)})" if is_code(level) else shortened(level, 28)
        for role, level in zip(roles, arms, strict=True)
    ]


@styled
def effects(values: np.ndarray, outcome: str) -> Figure:
    figure, ax = canvas(effect_label(outcome, "Predicted effect on"), "Rows")
    # A constant effect differs between rows in its last digits only; do not magnify those.
    margin = max(0.0, 0.1 * abs(values.mean()) - np.ptp(values)) / 2
    low, high = np.quantile(values, [0.005, 0.995], method="nearest")
    ax.hist(values.clip(low, high), 40, range=(low - margin, high + margin), color=BLUE, alpha=0.8)
    ax.set_title(
        "The most extreme 1% are counted in the end bars" if len(values) > 100 else "", fontsize=8
    )
    ax.axvline(values.mean(), color=BLACK, linestyle="--", label="Mean of the predictions")
    legend(figure)
    return figure


@styled
def quantile_effects(curves: np.ndarray, outcome: str) -> Figure:
    figure, ax = canvas(
        "Quantile among rows with the same covariates (0 is lowest, 1 highest)",
        effect_label(outcome),
    )
    ax.axhline(0, color=BLACK, linewidth=0.6)
    ax.plot(CURVE_LEVELS, curves.mean(0), color=BLUE, label="Average over rows")
    low, high = np.quantile(curves, [0.25, 0.75], axis=0)
    ax.fill_between(
        CURVE_LEVELS, low, high, color=BLUE, alpha=0.2, linewidth=0, label="Middle half of rows"
    )
    legend(figure)
    return figure


def _bin_edges(masses: pd.DataFrame) -> np.ndarray:
    """Over the middle 98% of either arm. Whole numbers get bins of a whole width."""
    values, below = masses.index.to_numpy(), masses.cumsum()
    low, high = (
        values[np.argmax(below.max(axis=1) > 0.01)],
        values[np.argmax(below.min(axis=1) > 0.99)],
    )
    low, high = (low, high) if low < high else values[[0, -1]]
    if np.all(values == values.round()):
        width = np.ceil((high - low + 1) / _BINS)
        return np.arange(low - 0.5, high + width, width)
    return np.linspace(low, high, _BINS + 1)


@styled
def distributions(
    masses: pd.DataFrame, arms: Arms, outcome: str, who: str = "population"
) -> Figure:
    """`masses` holds the population's share at each outcome, with a column for each arm."""
    figure, ax = canvas(shortened(outcome), f"Share of the {who}")
    edges = _bin_edges(masses)
    values = masses.index.to_numpy().clip(edges[0], edges[-1])
    for arm, (name, shade) in enumerate(zip(_arm_names(arms), (ORANGE, BLUE), strict=True)):
        shares = np.histogram(values, edges, weights=masses[arm])[0]
        ax.stairs(shares, edges, color=shade, linewidth=1.4, label=name)
    if np.any(values != masses.index):
        ax.set_title("More extreme values are counted in the end bars", fontsize=8)
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    legend(figure)
    return figure


@styled
def marginal_quantile_effects(table: pd.DataFrame, outcome: str, who: str = "population") -> Figure:
    figure, ax = canvas(f"Percentile of the {who}", effect_label(outcome, "Change in"))
    drawn = table[["estimate", "lower", "upper", "band_lower", "band_upper"]].to_numpy()
    frame = frame_of(np.append(drawn, 0))
    estimate, _, _, *band = drawn.clip(*frame).T
    ax.axhline(0, color=BLACK, linewidth=0.6)
    ax.plot(100 * table.q, estimate, "o-", color=BLUE, markersize=3, label="Estimate")
    intervals(ax, 100 * table.q, drawn[:, 1:3], frame, label="95% interval")
    ax.fill_between(100 * table.q, *band, color=BLUE, alpha=0.15, linewidth=0, label="95% band")
    legend(figure)
    return figure


@styled
def groups(table: pd.DataFrame, outcome: str) -> Figure:
    figure, ax = canvas("Equal groups, by predicted effect", effect_label(outcome))
    places = np.arange(len(table))
    ax.axhline(0, color=BLACK, linewidth=0.6)
    ax.plot(places - 0.08, table.predicted, "D", color=ORANGE, label="Predicted")
    if (extrapolated := table.estimate.where(~table.supported)).notna().any():
        ax.plot(places + 0.08, extrapolated, "x", color=GREY, label="Extrapolated")
    known = table.supported.to_numpy()
    ax.plot(places + 0.08, table.estimate.where(known), "o", color=BLUE, label="Measured")
    limits = table[["lower", "upper"]].to_numpy()[known]
    frame = frame_of(np.hstack([*limits, table.estimate, table.predicted, 0]))
    intervals(ax, places[known] + 0.08, limits, frame, label="95% interval")
    ax.set_xticks(places, ["lowest", *(str(place + 1) for place in places[1:-1]), "highest"])
    legend(figure)
    return figure


@styled
def targeting(highest_first: pd.DataFrame, lowest_first: pd.DataFrame, outcome: str) -> Figure:
    """Both orders, since only the reader knows whether a higher outcome is a better one."""
    figure, ax = canvas(
        "Share treated first", effect_label(outcome, "Effect above the average, on")
    )
    ax.axhline(0, color=BLACK, linewidth=0.6)
    orders = {"Highest": (highest_first, 1, BLUE), "Lowest": (lowest_first, -1, VERMILLION)}
    drawn = [sign * one.estimate for one, sign, _ in orders.values()]
    for one, sign, _ in orders.values():
        drawn += [sign * one.lower[one.supported], sign * one.upper[one.supported]]
    frame = frame_of(np.hstack([*drawn, 0]))
    for name, (table, sign, shade) in orders.items():
        style = "o-" if table.supported[table.estimate.notna()].all() else "x:"
        label = f"{name} predicted first{', extrapolated' * (style != 'o-')}"
        ax.plot(table.share, sign * table.estimate, style, color=shade, label=label)
        known = table[table.supported]
        limits = np.sort(sign * known[["lower", "upper"]].to_numpy())
        intervals(ax, known.share + 0.004 * sign, limits, frame, colour=shade)
    ax.xaxis.set_major_formatter("{x:.0%}")
    legend(figure)
    return figure


def _ranked_rows(ax: Axes, names: pd.Index) -> np.ndarray:
    places = np.arange(len(names))
    ax.set_yticks(places, [shortened(name, 40) for name in names])
    ax.set_ylim(len(names) - 0.4, -0.6)
    return places


@styled
def estimates(table: pd.DataFrame, names: Sequence[str], outcome: str, heading: str) -> Figure:
    """Each row of the table as a point with its interval, beside its name."""
    figure, ax = canvas(effect_label(outcome), height=1.2 + 0.22 * len(table))
    ax.set_title(f"By {shortened(heading)}")
    places, known = _ranked_rows(ax, pd.Index(names)), table.supported.to_numpy()
    limits = table[["lower", "upper"]].to_numpy()[known]
    ax.axvline(0, color=BLACK, linewidth=0.6)
    ax.plot(table.estimate.where(known), places, "o", color=BLUE, label="Estimate")
    if (extrapolated := table.estimate.where(~known)).notna().any():
        ax.plot(extrapolated, places, "x", color=GREY, label="Extrapolated")
    frame = frame_of(np.hstack([*limits, table.estimate, 0]))
    intervals(ax, places[known], limits, frame, label="95% interval", upright=False)
    legend(figure)
    return figure


@styled
def arm_outcomes(
    table: pd.DataFrame, names: Sequence[str], outcome: str, are_shares: bool
) -> Figure:
    """Each arm's mean potential outcome, with its interval."""
    label = effect_label(outcome, "Share with" if are_shares else "Mean of")
    figure, ax = canvas(label, height=0.85 + 0.3 * len(table))
    places, limits = _ranked_rows(ax, pd.Index(names)), table[["lower", "upper"]].to_numpy()
    frame = frame_of(np.append(limits, table.estimate))
    if are_shares:
        frame = 0, frame[1]
        ax.barh(places, table.estimate, 0.6, color=BLUE, alpha=0.25)
        ax.xaxis.set_major_formatter(PercentFormatter())
    ax.plot(table.estimate, places, "o", color=BLUE)
    intervals(ax, places, limits, frame, upright=False)
    return figure


@styled
def importance(moved: pd.Series) -> Figure:
    shown = moved.head(_MOST_BARS)
    figure, ax = canvas("How far the predicted effects vary with it", height=0.9 + 0.2 * len(shown))
    ax.barh(_ranked_rows(ax, shown.index), shown, color=BLUE)
    return figure


@styled
def balance(table: pd.DataFrame) -> Figure:
    shown = table.iloc[np.argsort(-table.max(axis=1).to_numpy())[:_MOST_BARS]]
    figure, ax = canvas(
        "Gap between the arms, in standard deviations", height=1.2 + 0.2 * len(shown)
    )
    places = _ranked_rows(ax, shown.index)
    ax.axvspan(0, SMALL_GAP, color=GREY, alpha=0.15, linewidth=0)
    ax.plot(shown.before, places, "s", color=ORANGE, label="As observed", clip_on=False)
    ax.plot(shown.after, places, "o", color=BLUE, label="After weighting", clip_on=False)
    ax.set_xlim(left=0)
    legend(figure)
    return figure


@styled
def overlap(propensity: np.ndarray, d: np.ndarray, arms: Arms, limits: Sequence[float]) -> Figure:
    figure, ax = canvas("Probability of treatment (propensity score)", "Rows")
    for strip in ((0, limits[1]), (1 - limits[0], 1)):
        ax.axvspan(*strip, color=GREY, alpha=0.15, linewidth=0)
    for arm, (name, shade) in enumerate(zip(_arm_names(arms), (ORANGE, BLUE), strict=True)):
        counts, edges = np.histogram(propensity[d == arm], 40, range=(0, 1))
        ax.stairs(counts, edges, color=shade, linewidth=1.4, label=name)
    ax.set_xlim(0, 1)
    legend(figure)
    return figure


@styled
def quantile_calibration(coverage: pd.DataFrame, arms: Arms) -> Figure:
    figure, ax = canvas("Predicted percentile", "Outcomes that fell below it")
    ax.xaxis.set_major_formatter(PercentFormatter(1, symbol=""))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.plot([0, 1], [0, 1], color=BLACK, linestyle="--", linewidth=0.8)
    for arm, (name, shade) in enumerate(zip(_arm_names(arms), (ORANGE, BLUE), strict=True)):
        ax.plot(coverage.index, coverage.iloc[:, arm], "so"[arm], color=shade, label=name)
    legend(figure)
    return figure
