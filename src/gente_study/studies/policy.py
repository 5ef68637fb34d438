"""What treatment rules gain, and how often the intervals of their values and quantiles miss."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import ndtri

from gente_study.designs.policies import BUDGET, RULES
from gente_study.exhibits import listing
from gente_study.exhibits.aims import Aim, Measure
from gente_study.exhibits.layout import Panel, Table, number, two_decimals
from gente_study.exhibits.run import Run

# Its effects are small beside the noise, so there is no aim for its share of the best gain.
_WEAK = "policy_uplift"
_NULL = "policy_null", "policy_null_clusters", "policy_break_even"
_WITH_EFFECTS = "With effects"
_COMPARISONS = "nobody", "everybody", "random"
_RULE_NAMES = dict(zip(RULES, ("Ranked", "Budgeted", "Tree", "Budgeted tree"), strict=True))
_GAINS = {
    "best": Measure("Gain of the best possible rule", number),
    "tree": Measure("Gain of the tree", number),
    "paired_tree": Measure("Gain of the tree, in the peer's samples", number),
    "peer": Measure("Gain of DRPolicyTree", number),
    "lead": Measure("The tree's lead over DRPolicyTree", number, least=0),
    "ranked_of_best": Measure("Ranked rule, share of the best gain"),
    "budgeted_of_best": Measure("Budgeted rule, share of the best gain", least=0.85),
    "weak_of_best": Measure("Budgeted rule, share of the best gain where effects are weak"),
    "budgeted_tree_of_best": Measure("Budgeted tree, share of the best gain"),
    "budgeted_share": Measure("New rows that the budgeted rule treats"),
    "budgeted_tree_share": Measure("New rows that the budgeted tree treats"),
}
_INTERVALS = {
    **{
        f"covers_{one}": Measure(f"Coverage for the gain against {one}", least=0.9)
        for one in _COMPARISONS
    },
    "value_width": Measure("Relative width for the gain against nobody", two_decimals),
    "shows_gain": Measure("Type I error for a gain, in the worst comparison", most=0.06),
    "quantiles_miss": Measure("Miss rate of the QTE intervals", most=0.07),
    "quantiles_width": Measure("Relative width of the bounded QTE intervals", two_decimals),
    "quantiles_unbounded": Measure("Unbounded QTE intervals"),
}


def _gains(ours: pd.DataFrame, peer: pd.DataFrame, design: str) -> dict[str, float]:
    """A failed fit makes a mean NaN, which misses every aim."""
    mean = ours.mean(numeric_only=True, skipna=False)
    found = {"best": mean.tree_best_gain, "tree": mean.tree_gain}
    if len(peer):
        paired = ours.set_index("seed").tree_gain.reindex(peer.seed).to_numpy()
        found |= {"paired_tree": paired.mean(), "peer": peer.tree_gain.mean(skipna=False)}
        lead = pd.Series(paired - peer.tree_gain.to_numpy())
        found |= {"lead": lead.mean(skipna=False), "lead_se": lead.sem(), "peer_samples": len(peer)}
    for rule in ("ranked", "budgeted", "budgeted_tree"):
        name = "weak" if (rule, design) == ("budgeted", _WEAK) else rule
        found[f"{name}_of_best"] = mean[f"{rule}_gain"] / mean[f"{rule}_best_gain"]
    found |= {name: mean[name] for name in ("budgeted_share", "budgeted_tree_share")}
    return found | {"samples": len(ours)}


def _width(records: pd.DataFrame, prefix: str) -> float:
    """Mean width over that of a normal interval with the actual error, averaged over designs."""
    bounded = records[~np.isinf(records[f"{prefix}_width"])]
    means = bounded.groupby("design")[[f"{prefix}_width", f"{prefix}_mse"]].mean().to_numpy()
    with np.errstate(invalid="ignore", divide="ignore"):
        return float(np.nanmean(means[:, 0] / (2 * ndtri(0.975) * np.sqrt(means[:, 1]))))


def _intervals(records: pd.DataFrame, rule: str, is_null: bool) -> dict[str, float]:
    mean = records.mean(numeric_only=True, skipna=False)
    found = {f"covers_{one}": mean[f"{rule}_{one}_coverage"] for one in _COMPARISONS}
    found["value_width"] = _width(records, f"{rule}_nobody")
    if is_null:
        found["shows_gain"] = np.max([mean[f"{rule}_{one}_shows_gain"] for one in _COMPARISONS])
    if len(continuous := records[records.design != _WEAK]):
        found["quantiles_miss"] = 1 - continuous[f"{rule}_quantiles_coverage"].mean(skipna=False)
        found["quantiles_unbounded"] = continuous[f"{rule}_quantiles_unbounded"].mean(skipna=False)
        found["quantiles_width"] = _width(continuous, f"{rule}_quantiles")
    return found | {"samples": len(records)}


def measures(ours: pd.DataFrame, peer: pd.DataFrame) -> pd.DataFrame:
    """Gains for each design with effects. Intervals for each rule, with effects and without."""
    found, is_null = {}, ours.design.isin(_NULL)
    for design, own in ours[~is_null].groupby("design", sort=False):
        found[design, "all"] = _gains(own, peer[peer.design == design], str(design))
    for null, own in ours.groupby(is_null):
        for rule in RULES:
            found["Without" if null else _WITH_EFFECTS, rule] = _intervals(own, rule, bool(null))
    rows = [(*keys, name, value) for keys, own in found.items() for name, value in own.items()]
    return pd.DataFrame(rows, columns=["design", "rule", "measure", "value"])


def _aims(data: pd.DataFrame) -> Iterator[Aim]:
    for name, one in (_GAINS | _INTERVALS).items():
        if np.isfinite([one.least, one.most]).any():
            yield one.aim(f"Treatment rules: {one.label}", data.value[data.measure == name])


def _panel(data: pd.DataFrame, shown: dict[str, Measure], by: str, headings: list[str]) -> Panel:
    """A row for each measure, and a column for each value of `by`."""
    values, columns = data.set_index(["measure", by]).value, data[by].unique()
    rows = [
        [one.label, *(one.cell(values[name, c]) if (name, c) in values else "" for c in columns)]
        for name, one in (shown | {"samples": Measure("Samples", "{:.0f}".format)}).items()
        if name in values
    ]
    return Panel(headings, rows)


@listing.table("Treatment rules", studies=("policy", "policy_peer"), aims=_aims)
def policy(run: Run) -> Table:
    """Gains are net of the cost, for each row of the population, and against treating nobody."""
    data = measures(run.study("policy"), run.study("policy_peer"))
    panels, gains = [], data[data.rule == "all"]
    if len(gains):
        panels += [_panel(gains, _GAINS, "design", ["", *map(run.title, gains.design.unique())])]
    for name, own in data[data.rule != "all"].groupby("design", sort=False):
        heading = name if name == _WITH_EFFECTS else "With no effect, or none beyond the cost"
        panels += [_panel(own, _INTERVALS, "rule", [str(heading), *_RULE_NAMES.values()])]
    note = (
        "A ranked rule treats by the predicted effect, a tree has depth 2, and the budget is "
        f"{BUDGET:.0%}. A budgeted rule can pass 100% of the best gain by treating a little more "
        "than the budget among new rows. Intervals are for 95%, and are pooled over the designs. "
        "QTEs are at the levels 0.1, 0.5 and 0.9. A relative width is the intervals' mean width, "
        "divided by the width that their actual error requires. A figure that misses its target "
        "is marked with a cross."
    )
    return Table(data, panels, note)
