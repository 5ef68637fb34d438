"""How often intervals miss, and how wide they are, in studies that are drawn at random."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from gente_study.designs.drawn.factors import LEVELS, draw_factors
from gente_study.designs.drawn.truths import estimands, groups_are_alike
from gente_study.exhibits import listing
from gente_study.exhibits.aims import Aim, Measure
from gente_study.exhibits.layout import Panel, Row, Table, percent, two_decimals
from gente_study.exhibits.run import Run

ALL = "all"
_INTERVALS = {"ate": "ATE", "att": "ATT", "overlap": "Overlap-weighted ATE", "subgroup": "Subgroup"}
_FURTHER = {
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
    "att_qte": "QTE on the treated, at the quartiles",
    "att_sd": "Change in the SD, on the treated",
}
_ESTIMANDS = _INTERVALS | _FURTHER
_WITHOUT_ORACLE = ["att", "overlap", "att_control_mean", "att_qte", "att_sd"]
_OVERALL_MISSES, _MISSES = Measure("", most=0.07), Measure("", most=0.12)
_WIDTHS = {
    "median_width": Measure("Median width of the ATE interval", two_decimals, most=1.2),
    "high_width": Measure("90th percentile of the ATE interval's width", two_decimals, most=1.6),
}
_OTHERS = {
    "qte": "Without an effect, {} of the QTE intervals miss.",
    "no_effect_rejects": "The test of no effect then rejects in {} of the studies.",
    "randomization_rejects": "The randomization test rejects in {} of the trials.",
    "alike_groups_rejects": "The test that a covariate's quartiles have the same effect rejects in "
    "{} of the studies where they do.",
    "unlike_groups_rejects": "It rejects in {} of those where the effect follows that covariate.",
    "notices": "Of all studies, {} get a notice.",
}


def _studies(records: pd.DataFrame) -> pd.DataFrame:
    """A row for each study, with its factors, which its seed gives."""
    ours, oracle = (
        records[records.method == method].set_index("seed") for method in ("averages", "oracle")
    )
    factors = [draw_factors(np.random.default_rng(seed)) for seed in ours.index]
    factors = [one._replace(rows=str(min(int(one.rows), ours.n.max()))) for one in factors]
    design = pd.DataFrame(factors, ours.index)

    def scores(method: pd.DataFrame, measure: str) -> pd.DataFrame:
        columns = {f"{name}_{measure}": name for name in (*_ESTIMANDS, "qte")}
        return method.reindex(index=ours.index, columns=list(columns)).rename(columns=columns)

    # A failed fit counts as intervals that miss and have no bounds.
    missed, width = 1 - scores(ours, "coverage"), scores(ours, "width")
    for seed, own in zip(ours.index, factors, strict=True):
        if np.isnan(width.ate[seed]):
            missed.loc[seed, estimands(own)] = 1
            width.loc[seed, estimands(own)] = np.inf
    tests = ["no_effect_rejects", "randomization_rejects", "same_for_all_groups_rejects"]
    further = ours.reindex(columns=["notices", *tests])
    rejects = further.pop("same_for_all_groups_rejects")
    further["alike_groups_rejects"] = rejects.where(list(map(groups_are_alike, factors)))
    further["unlike_groups_rejects"] = rejects.where(design.effect.isin(["linear", "step"]))
    yardstick = scores(oracle, "width")
    yardstick[_WITHOUT_ORACLE] = yardstick[["ate"] * len(_WITHOUT_ORACLE)].to_numpy()
    is_unbounded = np.isinf(width).where(width.notna()).astype(float)
    measures = {"_width": width / yardstick, "_unbounded": is_unbounded}
    named = [table.add_suffix(suffix) for suffix, table in measures.items()]
    return pd.concat([design, missed, further, *named], axis=1)


def _summary(studies: pd.DataFrame) -> dict[str, float]:
    rates = studies[[*_ESTIMANDS, *_OTHERS]].mean()
    widths = studies.ate_width.quantile([0.5, 0.9], interpolation="higher")
    return {"studies": len(studies), **rates, **dict(zip(_WIDTHS, widths, strict=True))}


def _each_interval(studies: pd.DataFrame) -> Panel:
    def shown(value: float) -> str:
        return "" if np.isnan(value) else two_decimals(value)

    rows = [
        [
            label,
            f"{studies[name].count():,}",
            _OVERALL_MISSES.cell(studies[name].mean()),
            percent(studies[f"{name}_unbounded"].mean()),
            shown(studies[f"{name}_width"].quantile(0.5, interpolation="higher")),
        ]
        for name, label in _ESTIMANDS.items()
        if studies[name].count()
    ]
    columns = ["Interval", "Studies", "Misses", "Unbounded", "Median width"]
    return Panel(columns, rows)


def _aims(data: pd.DataFrame) -> Iterator[Aim]:
    overall, misses = data.factor == ALL, data[list(_INTERVALS)]
    claim = "Miss rate of 95% intervals for the ATE, the ATT and subgroups"
    yield _OVERALL_MISSES.aim(claim, misses[overall].stack().dropna())
    yield _MISSES.aim(f"{claim}, at any one level of a factor", misses[~overall].stack().dropna())
    further = data[list(_FURTHER)][overall].stack().dropna()
    claim = "Miss rate of 95% intervals for means, ratios, projections and other estimands"
    yield _OVERALL_MISSES.aim(claim, further)
    size = data.alike_groups_rejects[overall].dropna()
    yield _OVERALL_MISSES.aim("Type I error of the test that subgroups have the same effect", size)
    for name, measure in _WIDTHS.items():
        yield measure.aim(f"{measure.label}, divided by an oracle's", data[name][overall])


@listing.table("Random studies: misses and widths", aims=_aims)
def random_studies(run: Run) -> Table:
    """Each study draws its size, covariates, assignment, outcome, structure and treatment."""
    studies = _studies(run.study("random_studies"))
    found = [{"factor": ALL, "level": ALL} | _summary(studies)]
    for factor, levels in LEVELS.items():
        present = [level for level in dict.fromkeys(levels) if level in set(studies[factor])]
        found += [
            {"factor": factor, "level": level} | _summary(studies[studies[factor] == level])
            for level in present
        ]
    data, rows = pd.DataFrame(found), list[Row]()
    for factor, own in data.groupby("factor", sort=False):
        rows += [] if factor == ALL else [str(factor).replace("_", " ").capitalize()]
        limit = _OVERALL_MISSES if factor == ALL else _MISSES
        for row in own.to_dict("records"):
            misses = ["" if np.isnan(row[name]) else limit.cell(row[name]) for name in _INTERVALS]
            widths = [two_decimals(row[name]) for name in _WIDTHS]
            rows.append([row["level"].capitalize(), f"{row['studies']:,}", *misses, *widths])
    measured = studies[list(_OTHERS)].mean().dropna()
    others = " ".join(_OTHERS[name].format(percent(share)) for name, share in measured.items())
    note = (
        "The share of 95% intervals that miss the population's value, and the ATE interval's width "
        "divided by that of an oracle that knows the nuisances. With an instrument the ATE is the "
        "LATE, and with a dose it is the average slope. A share above 7% overall, or 12% at a "
        "level, is marked with a cross. In the second part a width is also divided by the "
        "oracle's. The oracle has no means for a continuous dose or an instrument, and on the "
        "treated or the "
        f"overlap its interval for the ATE stands in. {others}"
    )
    columns = ["Level", "Studies", *_INTERVALS.values(), *(one.label for one in _WIDTHS.values())]
    return Table(data, [Panel(columns, rows), _each_interval(studies)], note)
