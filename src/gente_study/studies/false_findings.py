"""Type I errors of every interval, test and notice in null designs, and the tests' power."""

from collections.abc import Iterator

import pandas as pd

from gente_study.exhibits import listing
from gente_study.exhibits.aims import Aim
from gente_study.exhibits.layout import Panel, Table, missed_if, number
from gente_study.exhibits.run import Run

OVERALL = "overall"
LIMITS = {OVERALL: 0.065, "design": 0.10}  # the aims for a nominal 5%
CLAIMS = {
    "average_all": "ATE, LATE or average slope",
    "average_treated": "ATT",
    "average_control": "ATC",
    "average_overlap": "Overlap-weighted ATE",
    "pairs": "Any pair of several arms",
    "curve": "Dose-response curve",
    "share": "Share of compliers",
    "given_groups": "Subgroups named in advance",
    "picked_groups": "Subgroups of a covariate that the model picked",
    "predicted_groups": "GATES",
    "targeting": "TOC curve",
    "calibration": "Calibration slope",
    "rows": "CATE",
    "quantiles": "QTE, or quantiles at a dose",
    "band": "QTE band",
    "sd": "Change in the SD",
    "rows_quantiles": "Conditional QTE",
    "no_effect": "Test of no effect",
    "same_for_all_rows": "Test of a constant CATE",
    "same_at_all_quantiles": "Test of equal effects at all quantiles",
    "randomization": "Randomization test",
    "notices": "Any notice",
}
_SIMULTANEOUS = "pairs", "band", "picked_groups"  # their worst interval or covariate counts
# The hypotheses that are false in a design, so that a rejection is right.
_FALSE = {
    "constant_effect": ("no_effect", "randomization", "same_at_all_quantiles"),
    "nie_wager_b": ("no_effect", "randomization", "same_for_all_rows"),
}
_SHOWN_AS = {"varying_effect": "nie_wager_b"}


def _share(records: pd.DataFrame, claim: str) -> pd.Series | None:
    """In each sample, the share of the claim's intervals that miss, or whether it rejects."""
    coverage = f"{claim}_least_coverage" if claim in _SIMULTANEOUS else f"{claim}_coverage"
    if coverage in records:
        return (1 - records[coverage]).round(12)
    return records.get(f"{claim}_rejects", records.get(claim))


def rates(records: pd.DataFrame) -> pd.DataFrame:
    """For each design and claim, and for each claim over all designs where it can be false."""
    parts = []
    for design, own in records.replace({"design": _SHOWN_AS}).groupby("design", sort=False):
        for claim in CLAIMS:
            if (share := _share(own.dropna(axis=1, how="all"), claim)) is not None:
                keys = {"design": design, "claim": claim, "power": claim in _FALSE.get(design, ())}
                parts.append(share.to_frame("share").assign(**keys))
    samples = pd.concat(parts)
    pooled = samples[~samples.power].assign(design=OVERALL)
    groups = pd.concat([samples, pooled]).groupby(["design", "claim", "power"], sort=False).share
    found = {"rate": groups.mean(skipna=False), "se": groups.sem(), "samples": groups.size()}
    return pd.DataFrame(found).reset_index()


def _aims(data: pd.DataFrame) -> Iterator[Aim]:
    false = data[~data.power]
    overall = false.design == OVERALL
    claim = "Type I error of any interval, test or notice"
    yield Aim(f"{claim}, pooled over the null designs", false.rate[overall], most=LIMITS["overall"])
    yield Aim(f"{claim}, in one null design", false.rate[~overall], most=LIMITS["design"])
    power = data.rate[(data.design == "nie_wager_b") & (data.claim == "same_for_all_rows")]
    claim = "Power of the test of a constant CATE, in setup B of Nie and Wager (2021)"
    yield Aim(claim, power, least=0.9)


@listing.table("AdaptiveGenTE: type I errors", aims=_aims)
def false_findings(run: Run) -> Table:
    """Every interval, test and notice, in null designs that make a type I error likely."""
    records = run.study("false_findings")
    data = rates(records)
    found, designs = data.set_index(["claim", "design"]), list(data.design.unique())

    def cell(claim: str, design: str) -> str:
        if (claim, design) not in found.index:
            return ""
        row = found.loc[claim, design]
        text = number(100 * row.rate, 1)
        if row.power:
            return f"[{text}]"
        text += f" ({row.se * 100:.1f})" if design == OVERALL else ""
        return missed_if(not row.rate <= LIMITS.get(design, LIMITS["design"]), text)

    rows = [[label, *(cell(claim, one) for one in designs)] for claim, label in CLAIMS.items()]
    counts = data.groupby("design").samples.max()
    rows.append(["Samples", *(f"{counts[design]:,}" for design in designs)])
    titles = [*map(run.title, records.design.unique()), "Overall (SE)"][: len(designs)]
    note = (
        "Each figure is the percentage of 95% intervals that miss the truth, of 5% tests that "
        "reject a true hypothesis, or of samples that get a notice. Where a test's hypothesis is "
        "false, its power is given in brackets. "
        f"A rate above {LIMITS['design']:.0%} in a design, or {LIMITS[OVERALL]:.1%} "
        "overall, is marked with a cross."
    )
    return Table(data, [Panel(["Interval or test", *titles], rows)], note)
