"""How often intervals miss and tests reject, and how wide the intervals are, in random studies."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
from scipy.special import ndtri

from gente_study.designs.drawn.study import estimands, true_hypotheses
from gente_study.designs.drawn.units import LEVELS, NONE, draw_factors
from gente_study.exhibits import listing
from gente_study.exhibits.aims import Aim, Measure
from gente_study.exhibits.layout import Panel, Row, Table, percent, two_decimals
from gente_study.exhibits.run import Run

ALL = "all"
_INTERVALS = {"ate": "ATE", "att": "ATT", "overlap": "Overlap-weighted ATE", "subgroup": "Subgroup"}
_FURTHER = {
    "atc": "ATC",
    "control_mean": "The control's mean",
    "treated_mean": "The treated arm's mean",
    "subgroup_mean": "The treated arm's mean in a subgroup",
    "att_control_mean": "The control's mean among the treated",
    "ratio": "Ratio of means",
    "subgroup_ratio": "Ratio of means in a subgroup",
    "intercept": "Projection: intercept",
    "confounder_slope": "Projection: slope in a confounder",
    "modifier_slope": "Projection: slope in the effect modifier",
    "two_doses": "Contrast of two doses",
    "subgroup_two_doses": "Contrast of two doses in a subgroup",
    "curve": "Dose-response curve",
    "compliers": "Share of compliers",
    "qte": "QTE, at the quartiles",
    "band": "QTE band, for all quartiles at once",
    "att_qte": "QTE on the treated",
    "subgroup_qte": "QTE in a subgroup",
    "benefit": "Bounds on the share who gain, with outcomes that move together or are independent",
    "dose_quantiles": "Quartiles at a dose",
    "sd": "Change in the SD",
    "att_sd": "Change in the SD, on the treated",
    "share": "Change in the share below a threshold",
    "tail_mean": "Change in the top tenth's mean",
    "attrition_bounds": "Bounds under attrition",
    "survival": "Effect on the survival curve, at three times",
    "survival_band": "Its band, for all three times at once",
    "whole_band": "Without an effect: QTE band, for 19 levels at once",
    "pairs": "Without an effect: all pairs of three arms at once",
    "picked_groups": "Without an effect: subgroups of a covariate that the model picked",
    "predicted_groups": "Without an effect: GATES",
    "targeting": "Without an effect: TOC curve",
    "calibration": "Without an effect: calibration slope",
    "cate": "Without an effect: CATE",
    "conditional_qte": "Without an effect: conditional QTE",
}
_ESTIMANDS = _INTERVALS | _FURTHER
_SIMULTANEOUS = (
    "benefit",
    "band",
    "survival_band",
    "whole_band",
    "pairs",
)  # one miss counts as a miss of all
_TESTS = {
    "no_effect": "No effect",
    "randomization": "No effect, by randomization",
    "same_for_all_rows": "A constant CATE",
    "same_for_all_groups": "The same effect in a covariate's quartiles",
    "same_at_all_quantiles": "The same effect at all quantiles",
}
_CONTINUOUS = "normal", "unequal noise", "skewed"  # a point mass makes a QTE's error zero
_OVERALL_MISSES, _MISSES = Measure("", most=0.07), Measure("", most=0.12)
_WIDTHS = {
    "median_width": Measure("Median width of the ATE interval", two_decimals, most=1.2),
    "high_width": Measure("90th percentile of the ATE interval's width", two_decimals, most=1.6),
}
_HARD_WIDTHS = {  # the aims at the levels where the intervals are widest
    ("300", "median_width"): 1.15,
    ("300", "high_width"): 1.6,
    ("skewed dose", "high_width"): 2.0,
}


def _studies(run: Run, name: str) -> pd.DataFrame:
    """A row for each study, with its factors, which its design and its seed give."""
    records = run.study(name).set_index(["design", "seed"])
    ours, oracle = records[records.method != "oracle"], records[records.method == "oracle"]
    factors = [
        draw_factors(
            np.random.default_rng(seed), n, **run.config["designs"][design].get("settings", {})
        )
        for (design, seed), n in ours.n.items()
    ]

    def scores(method: pd.DataFrame, measure: str, names: dict[str, str]) -> pd.DataFrame:
        columns = {f"{name}_{measure}": name for name in names}
        return method.reindex(index=ours.index, columns=list(columns)).rename(columns=columns)

    covered, width, mse = (scores(ours, one, _ESTIMANDS) for one in ("coverage", "width", "mse"))
    covered[list(_SIMULTANEOUS)] = np.floor(covered[list(_SIMULTANEOUS)])
    # A failed fit counts as intervals that miss and have no bounds.
    for study, own in zip(ours.index, factors, strict=True):
        if np.isnan(width.ate[study]):
            covered.loc[study, list(estimands(own))] = 0
            width.loc[study, list(estimands(own))] = np.inf
    rejects = scores(ours, "rejects", _TESTS)
    is_true = pd.DataFrame(map(true_hypotheses, factors), ours.index)
    variance = (width.where((width > 0) & (width < np.inf)) / (2 * ndtri(0.975))) ** 2
    measures = {
        "": 1 - covered,
        "_width": width / scores(oracle, "width", _ESTIMANDS),
        "_unbounded": np.isinf(width).where(width.notna()).astype(float),
        "_squared_z": mse / variance,
        "_size": rejects.where(is_true.eq(True)),
        "_power": rejects.where(is_true.eq(False)),
    }
    named = [table.add_suffix(suffix) for suffix, table in measures.items()]
    return pd.concat(
        [pd.DataFrame(factors, ours.index), ours.reindex(columns=["notices"]), *named], axis=1
    )


def _summary(studies: pd.DataFrame) -> dict[str, float]:
    rates = studies[[*_ESTIMANDS, *(f"{name}_size" for name in _TESTS), "notices"]].mean()
    widths = studies.ate_width.quantile([0.5, 0.9], interpolation="higher")
    qte_width = studies.qte_squared_z[studies.outcome.isin(_CONTINUOUS)].mean() ** -0.5
    others = {"others": studies[list(_FURTHER)].stack().mean(), "qte_width": qte_width}
    return {"studies": len(studies), **rates, **others, **dict(zip(_WIDTHS, widths, strict=True))}


def _by_level(data: pd.DataFrame) -> Panel:
    rows, shown = list[Row](), _INTERVALS | {"others": "Other intervals"}
    for factor, own in data.groupby("factor", sort=False):
        rows += [] if factor == ALL else [str(factor).replace("_", " ").capitalize()]
        limit = _OVERALL_MISSES if factor == ALL else _MISSES
        for row in own.to_dict("records"):
            misses = [_or_blank(limit.cell, row[name]) for name in shown]
            widths = [_or_blank(two_decimals, row[name]) for name in _WIDTHS]
            level = row["level"].replace("_", " ").capitalize()
            rows.append([level, f"{row['studies']:,}", *misses, *widths])
    return Panel(
        ["Level", "Studies", *shown.values(), *(one.label for one in _WIDTHS.values())], rows
    )


def _each_interval(studies: pd.DataFrame) -> Panel:
    rows = [
        [
            label,
            f"{studies[name].count():,}",
            _OVERALL_MISSES.cell(studies[name].mean()),
            percent(studies[f"{name}_unbounded"].mean()),
            _or_blank(two_decimals, studies[f"{name}_width"].quantile(0.5, "higher")),
            _or_blank(two_decimals, (studies[f"{name}_squared_z"].mean() or np.nan) ** -0.5),
        ]
        for name, label in _ESTIMANDS.items()
        if studies[name].count()
    ]
    return Panel(
        ["Interval", "Studies", "Misses", "Unbounded", "Median width", "Relative width"], rows
    )


def _each_test(studies: pd.DataFrame) -> Panel:
    rows = []
    for name, label in _TESTS.items():
        size, power = studies[f"{name}_size"], studies[f"{name}_power"]
        rates = _or_blank(_OVERALL_MISSES.cell, size.mean()), _or_blank(percent, power.mean())
        rows.append([label, f"{size.count():,}", rates[0], f"{power.count():,}", rates[1]])
    return Panel(
        ["Hypothesis", "Studies where it is true", "Type I error", "Where it is false", "Power"],
        rows,
    )


def _or_blank(shown: Callable[[float], str], value: float) -> str:
    return "" if np.isnan(value) else shown(value)


def _aims(data: pd.DataFrame) -> Iterator[Aim]:
    overall, levels = data.iloc[0], data[1:]
    plain = data[(data.factor == "complication") & (data.level == NONE)]
    claim = "Miss rate of 95% intervals for the ATE, the ATT and subgroups"
    yield _OVERALL_MISSES.aim(claim, overall[list(_INTERVALS)].dropna())
    yield _MISSES.aim(
        f"{claim}, at any one level of a factor", levels[list(_INTERVALS)].stack().dropna()
    )
    claim = "Miss rate of any other 95% interval or band, such as a mean's, a ratio's or a QTE's"
    yield _OVERALL_MISSES.aim(claim, overall[list(_FURTHER)].dropna())
    yield _OVERALL_MISSES.aim("Type I error of any test", overall.filter(regex="_size$").dropna())
    for name, measure in _WIDTHS.items():
        yield measure.aim(f"{measure.label}, divided by an oracle's", plain[name])
    for (level, name), most in _HARD_WIDTHS.items():
        where = f"{level} rows" if level.isdigit() else f"a {level}"
        claim = f"{_WIDTHS[name].label}, divided by an oracle's, with {where}"
        yield Aim(claim, data[data.level.astype(str) == level][name], most=most, shown=two_decimals)
    claim = "Width of the QTE intervals, divided by the width that their actual error requires"
    yield Aim(claim, plain.qte_width.dropna(), most=1.25, shown=two_decimals)


@listing.table("Random studies: misses and widths", aims=_aims)
def random_studies(run: Run) -> Table:
    """Each study draws its size, covariates, assignment, outcome, structure and treatment."""
    studies = _studies(run, "random_studies")
    plain = studies[studies.complication == NONE]
    groups = {(ALL, ALL): studies}
    for factor, levels in LEVELS.items():
        groups |= {(factor, level): plain[plain[factor] == level] for level in levels}
    for level, own in studies.groupby("complication", sort=False):
        groups["complication", str(level)] = own
    data = pd.DataFrame(
        {"factor": factor, "level": level} | _summary(own)
        for (factor, level), own in groups.items()
        if len(own)
    )
    note = (
        "The share of 95% intervals that miss the population's value, and the ATE interval's width "
        "divided by that of an oracle that knows the nuisances. With an instrument the ATE is the "
        "LATE, and with a dose it is the average slope. A share above 7% overall, or 12% at a "
        "level, is marked with a cross. The levels of the drawn factors count only the studies "
        "without a complication. A median width is also divided by the oracle's, where that has "
        "one. A relative width is divided by the width that the estimates' actual error requires. "
        "An interval is unbounded mainly with a weak instrument, or for a quantile beyond the "
        f"follow-up. Of all studies, {percent(studies.notices.mean())} get a notice."
    )
    return Table(data, [_by_level(data), _each_interval(studies), _each_test(studies)], note)


def _aims_for_gente(data: pd.DataFrame) -> Iterator[Aim]:
    claim = "Miss rate of GenTE's 95% intervals for the ATE and the QTE"
    yield Measure("", most=0.08).aim(claim, data.iloc[0][["ate", "qte"]].dropna())
    claim = "Type I error of any of GenTE's tests, each measured in only a few studies"
    yield _OVERALL_MISSES.aim(claim, data.iloc[0].filter(regex="_size$").dropna())


@listing.table("The paper's GenTE: misses and widths", aims=_aims_for_gente)
def intervals_of_gente(run: Run) -> Table:
    """Random studies with two arms, in which GenTE's own predictions are the nuisances."""
    studies = _studies(run, "intervals_of_gente")
    note = (
        "The share of 95% intervals that miss the population's value. A share above 7% is marked "
        "with a cross. A median width is divided by that of an oracle that knows the nuisances, "
        "and a relative width by the width that the estimates' actual error requires."
    )
    data = pd.DataFrame([_summary(studies)])
    return Table(data, [_each_interval(studies), _each_test(studies)], note)
