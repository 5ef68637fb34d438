"""AdaptiveGenTE's intervals and its test of no effect, on the paper's design."""

import numpy as np
import pandas as pd
import scipy  # loads its slow parts only when they are used

from gente_study import scoring
from gente_study.designs import effects
from gente_study.designs.paper import effect_terms
from gente_study.exhibits import listing, names
from gente_study.exhibits.layout import Panel, Row, Table, number, percent
from gente_study.exhibits.run import Run
from gente_study.exhibits.summary import whole_cell_means
from gente_study.runner.records import CELL


def true_average_effect(effect: str, p: int) -> float:
    """E θ(X), by quasi-Monte Carlo over the standard normal covariates."""
    x = scipy.stats.qmc.MultivariateNormalQMC(np.zeros(p), seed=0).random(2**18)
    return float(effect_terms(getattr(effects, effect), x).sum(1).mean())


def inference(run: Run) -> pd.DataFrame:
    """Each check as a mean over samples, with its standard error."""
    intervals = pd.concat([run.study("intervals"), run.study("forest_intervals")])
    average = run.study("average_effect")
    truth = average.groupby(["effect", "p"]).ate.transform(
        lambda own: true_average_effect(*own.name)
    )
    margin = scipy.stats.norm.ppf(1 - scoring.ALPHA / 2) * average.ate_se
    covered = scoring.covers(truth, average.ate - margin, average.ate + margin)
    checks = {
        "Coverage of the CATE intervals": intervals.assign(mse=intervals.coverage),
        "Coverage of the ATE interval": average.assign(mse=covered, width=2 * margin),
    }
    for study, rate in {"test_size": "Type I error", "test_power": "Power"}.items():
        tests = run.study(study)
        rejected = scoring.rejects(tests.p_value)
        checks[f"{rate} of the test of no effect"] = tests.assign(mse=rejected, width=np.nan)
    frames = []
    for label, records in checks.items():
        widths = records.groupby([*CELL, "method"], sort=False).width.mean().to_numpy()
        frames.append(whole_cell_means(records).assign(check=label, width=widths))
    return pd.concat(frames).drop(columns="sd").rename(columns={"mean": "share"})


@listing.table(
    "AdaptiveGenTE: intervals and the test",
    "adaptive",
    studies=("intervals", "forest_intervals", "average_effect", "test_size", "test_power"),
)
def adaptive_inference(run: Run) -> Table:
    """Read coverage together with width: a narrow interval that misses is no use."""
    data = inference(run)
    rows: list[Row] = []
    for check, group in data.groupby("check", sort=False):
        rows.append(check)
        for row in group.itertuples():
            width = "" if np.isnan(row.width) else number(row.width, 2)
            share = f"{percent(row.share)} ({number(100 * row.se, 1)})"
            rows.append(
                [names.cell(row), run.label(row.method), str(row.replications), share, width]
            )
    columns = ["Design", "Method", "Samples", "Share (SE)", "Mean width"]
    note = "Intervals are for 95%, and the test is at the 5% level. Each fit uses half of n rows."
    return Table(data, [Panel(columns, rows, text_columns=2)], note)
