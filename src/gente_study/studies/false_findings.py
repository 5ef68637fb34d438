"""How often each kind of claim is false, and how often the tests find what is there."""

from collections.abc import Iterator

import pandas as pd

from gente_study.exhibits import listing
from gente_study.exhibits.aims import Promise
from gente_study.exhibits.layout import Marked, Panel, Table, number
from gente_study.exhibits.run import Run

OVERALL = "overall"
LIMITS = {OVERALL: 0.065, "design": 0.10}  # what we promise of a nominal 5%
CLAIMS = {
    "average_all": "Average effect",
    "average_treated": "Effect on the treated",
    "average_control": "Effect on the controls",
    "average_overlap": "Effect on the overlap",
    "pairs": "Any pair of several arms",
    "curve": "Mean at a dose",
    "share": "Share of compliers",
    "given_groups": "Groups named in advance",
    "picked_groups": "Groups of a covariate that stood out",
    "predicted_groups": "Groups by predicted effect",
    "targeting": "Gains from targeting",
    "calibration": "Calibration slope",
    "rows": "Rows' effects",
    "quantiles": "Population quantiles",
    "band": "Their band",
    "sd": "Change in the SD",
    "rows_quantiles": "Rows' quantile effects",
    "no_effect": "Test: no effect",
    "same_for_all_rows": "Test: same for all rows",
    "same_at_all_quantiles": "Test: same at all quantiles",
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


def _aims(data: pd.DataFrame) -> Iterator[Promise]:
    false = data[~data.power]
    overall = false.design == OVERALL
    claim = "An interval, test or notice is false"
    yield Promise(f"{claim}, over all designs", false.rate[overall], most=LIMITS["overall"])
    yield Promise(f"{claim}, in any one design", false.rate[~overall], most=LIMITS["design"])
    power = data.rate[(data.design == "nie_wager_b") & (data.claim == "same_for_all_rows")]
    yield Promise("The test finds that effects differ, in Nie and Wager's B", power, least=0.9)


@listing.table("AdaptiveGenTE: false findings", aims=_aims)
def false_findings(run: Run) -> Table:
    """Data that tempt an analysis to a finding, where there is none to make."""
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
        return text if row.rate <= LIMITS.get(design, LIMITS["design"]) else Marked(text)

    rows = [[label, *(cell(claim, one) for one in designs)] for claim, label in CLAIMS.items()]
    counts = data.groupby("design").samples.max()
    rows.append(["Samples", *(f"{counts[design]:,}" for design in designs)])
    titles = [*map(run.title, records.design.unique()), "Overall (SE)"][: len(designs)]
    note = (
        "Per cent of 95% intervals that miss the truth, of 5% tests that reject a true hypothesis, "
        "and of samples that get a notice. In brackets: a test's power, where its hypothesis is "
        f"false. A rate above {LIMITS['design']:.0%} in a design, or {LIMITS[OVERALL]:.1%} "
        "overall, is set in bold."
    )
    return Table(data, [Panel(["Claim", *titles], rows)], note)
