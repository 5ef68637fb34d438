"""How often intervals miss, and how wide they are, in studies that are drawn at random."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from gente_study.designs.drawn.factors import LEVELS, draw_factors
from gente_study.exhibits import listing
from gente_study.exhibits.aims import Measure, Promise
from gente_study.exhibits.layout import Panel, Row, Table, percent, two_decimals
from gente_study.exhibits.run import Run

ALL = "all"
_INTERVALS = {"ate": "ATE", "att": "ATT", "overlap": "Overlap", "subgroup": "Subgroup"}
_OVERALL_MISSES, _MISSES = Measure("", most=0.07), Measure("", most=0.12)
_WIDTHS = {
    "median_width": Measure("ATE width, median", two_decimals, most=1.2),
    "high_width": Measure("ATE width, 90th percentile", two_decimals, most=1.6),
}
_OTHERS = {
    "qte": "Without an effect, {} of the QTE intervals miss.",
    "no_effect_rejects": "The test of no effect then rejects in {} of the studies.",
    "randomization_rejects": "The randomization test rejects in {} of the trials.",
    "notices": "Of all studies, {} get a notice.",
}


def _studies(records: pd.DataFrame) -> pd.DataFrame:
    """A row for each study, with its factors, which its seed gives."""
    ours, oracle = (
        records[records.method == method].set_index("seed") for method in ("averages", "oracle")
    )
    factors = [draw_factors(np.random.default_rng(seed)) for seed in ours.index]
    factors = [one._replace(rows=str(min(int(one.rows), ours.n.max()))) for one in factors]
    covered = ours.reindex(columns=[f"{name}_coverage" for name in (*_INTERVALS, "qte")])
    missed = 1 - covered.rename(columns=lambda name: name.removesuffix("_coverage"))
    further = ours.reindex(columns=["notices", "no_effect_rejects", "randomization_rejects"])
    studies = pd.concat([pd.DataFrame(factors, ours.index), missed, further], axis=1)
    # A failed fit counts as an interval that misses and has no bounds.
    failed = ours.ate_width.isna()
    studies.loc[failed, list(_INTERVALS)] = 1
    return studies.assign(width=(ours.ate_width / oracle.ate_width).mask(failed, np.inf))


def _summary(studies: pd.DataFrame) -> dict[str, float]:
    rates = studies[[*_INTERVALS, *_OTHERS]].mean()
    widths = studies.width.quantile([0.5, 0.9], interpolation="higher")
    return {"studies": len(studies), **rates, **dict(zip(_WIDTHS, widths, strict=True))}


def _aims(data: pd.DataFrame) -> Iterator[Promise]:
    overall, misses = data.factor == ALL, data[list(_INTERVALS)]
    claim = "In random studies, the interval of an average misses"
    yield _OVERALL_MISSES.promise(claim, misses[overall].stack().dropna())
    yield _MISSES.promise(
        f"{claim}, at any one level of a factor", misses[~overall].stack().dropna()
    )
    for name, measure in _WIDTHS.items():
        yield measure.promise(f"{measure.label}, over an oracle's", data[name][overall])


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
        f"level, is set in bold. {others}"
    )
    columns = ["Level", "Studies", *_INTERVALS.values(), *(one.label for one in _WIDTHS.values())]
    return Table(data, [Panel(columns, rows)], note)
