"""How often each kind of claim is false, and how often the tests find what is there."""

import pandas as pd

from gente_study.designs.temptations import DESIGNS
from gente_study.exhibits.run import Run
from gente_study.exhibits.tables.layout import Marked, Panel, Table, number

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


def _is_power(design: str, claim: str) -> bool:
    """Whether the hypothesis is false in this design, so that a rejection is right."""
    own = DESIGNS[design]
    false = {
        "no_effect": own.effect != 0,
        "randomization": own.effect != 0,
        "same_for_all_rows": own.effect is None,
        "same_at_all_quantiles": not own.only_shifts,
    }
    return false.get(claim, False)


def rates(samples: pd.DataFrame) -> pd.DataFrame:
    """For each design and claim, and for each claim over all designs where it can be false."""
    samples = samples.assign(power=list(map(_is_power, samples.design, samples.claim)))
    pooled = samples[~samples.power].assign(design=OVERALL)
    groups = pd.concat([samples, pooled]).groupby(["design", "claim", "power"], sort=False).share
    found = {"rate": groups.mean(skipna=False), "se": groups.sem(), "samples": groups.size()}
    return pd.DataFrame(found).reset_index()


def as_table(data: pd.DataFrame) -> Table:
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

    rows: list[list[str] | str] = [
        [label, *(cell(claim, design) for design in designs)] for claim, label in CLAIMS.items()
    ]
    counts = data.groupby("design").samples.max()
    rows.append(["Samples", *(f"{counts[design]:,}" for design in designs)])
    titles = [DESIGNS[design].title if design != OVERALL else "Overall (SE)" for design in designs]
    note = (
        "Per cent of 95% intervals that miss the truth, of 5% tests that reject a true hypothesis, "
        "and of samples that get a notice. In brackets: a test's power, where its hypothesis is "
        f"false. A rate above {LIMITS['design']:.0%} in a design, or {LIMITS[OVERALL]:.1%} "
        "overall, is set in bold."
    )
    return Table(data, [Panel(["Claim", *titles], rows)], note)


def false_findings(run: Run) -> Table:
    return as_table(rates(run.product("false_findings")))
