"""Coverage, width, power and error of the distributional effects, design by design."""

from collections.abc import Iterator
from math import nan

import numpy as np
import pandas as pd
from scipy.special import ndtri

from gente_study.designs.distributions import LEVELS
from gente_study.exhibits import listing
from gente_study.exhibits.aims import Aim, Measure, by_design, ratio_aims
from gente_study.exhibits.layout import Panel, Table, number, two_decimals
from gente_study.exhibits.run import Run

_PEERS = ["mse_gente", "mse_linear", "mse_forest"]
_POINT_MASSES = "spending", "count", "rating"  # the spread of estimates says little of their width
_RELATIVE = "divided by the width that their actual error requires"
_FEATURES = ["sd", "share", "tail_mean"]
_POPULATION_SCORES = {
    "band": "band_least_coverage",
    **{name: f"{name}_coverage" for name in _FEATURES},
    **{name: f"{name}_rejects" for name in ("same_at_all_quantiles", "randomization")},
}
PANELS = {
    "QTE, n=1,000": {
        "quantile": Measure("Coverage of the QTE intervals", least=0.92),
        "worst_level": Measure("Coverage at the worst quantile level"),
        "band": Measure("Coverage of the band, for all five levels at once", least=0.92),
        "width_ratio": Measure("Relative width of the QTE intervals", two_decimals, most=1.25),
        "widest_level": Measure("Relative width at the widest level", two_decimals, most=1.25),
        "sd": Measure("Coverage for the change in the SD", least=0.9),
        "share": Measure("Coverage for the change in the share below a threshold", least=0.9),
        "tail_mean": Measure("Coverage for the change in the top tenth's mean", least=0.9),
        "same_at_all_quantiles": Measure("Power of the test of equal effects at all quantiles"),
        "randomization": Measure("Power of the randomization test"),
        "population_samples": Measure("Samples", "{:.0f}".format),
    },
    "Conditional QTE, n=2,000": {
        "mse_adaptive": Measure("MSE of AdaptiveGenTE", number),
        "mse_gente": Measure("MSE of GenTE", number),
        "mse_linear": Measure("MSE of linear quantile regression", number),
        "mse_forest": Measure("MSE of a quantile forest", number),
        "over_best": Measure(
            "AdaptiveGenTE's MSE divided by the best peer's", two_decimals, most=1.25
        ),
        "coverage": Measure("Coverage of AdaptiveGenTE's intervals", least=0.9),
        "width_over_error": Measure("Mean width divided by the root MSE", two_decimals, most=6),
        "conditional_samples": Measure("Samples", "{:.0f}".format),
    },
}


def _row(measure: str, samples: pd.Series) -> tuple[str, float, float]:
    return measure, samples.mean(skipna=False), samples.sem()


def _population(design: str, own: pd.DataFrame) -> list[tuple]:
    """A sample's five levels go together, so the standard error is over samples."""
    estimate, covered, width = (
        own[[f"qte_{q}{score}" for q in LEVELS]].set_axis(LEVELS, axis=1)
        for score in ("", "_coverage", "_width")
    )
    rows: list[tuple] = [_row("quantile", covered.mean(axis=1, skipna=False))]
    rows += [_row(measure, own[score]) for measure, score in _POPULATION_SCORES.items()]
    figures = {"worst_level": covered.mean().min(), "population_samples": len(own)}
    if design not in _POINT_MASSES:
        ratios = (width.mean() / (2 * ndtri(0.975) * estimate.std())).to_numpy()
        figures |= {"width_ratio": ratios.mean(), "widest_level": ratios.max()}
    return rows + [(measure, value, nan) for measure, value in figures.items()]


def _conditional(design: str, own: pd.DataFrame) -> list[tuple]:
    names = "mse_" + own.method.str.removesuffix("_quantiles")
    errors = own.quantile_effect_mse.groupby(names, sort=False)
    means, ours = errors.mean(skipna=False), own[own.method == "adaptive_quantiles"]
    return [
        *(_row(measure, samples) for measure, samples in errors),
        _row("coverage", ours.quantile_effect_coverage),
        ("over_best", means.mse_adaptive / means.reindex(_PEERS).min(), nan),
        ("width_over_error", ours.quantile_effect_width.mean() / means.mse_adaptive**0.5, nan),
        ("conditional_samples", len(ours), nan),
    ]


def measures(population: pd.DataFrame, conditional: pd.DataFrame) -> pd.DataFrame:
    rows = [
        (design, *row)
        for summary, records in ((_population, population), (_conditional, conditional))
        for design, own in records.groupby("design", sort=False)
        for row in summary(design, own)
    ]
    return pd.DataFrame(rows, columns=["law", "measure", "value", "se"])


def _aims(data: pd.DataFrame) -> Iterator[Aim]:
    measures = {name: one for panel in PANELS.values() for name, one in panel.items()}
    claims = {
        "Coverage of 95% QTE intervals": ["quantile"],
        "Coverage of the 95% QTE band, for all quantile levels at once": ["band"],
        f"Mean width of the QTE intervals, {_RELATIVE}": ["width_ratio"],
        f"Width of the QTE intervals at the widest level, {_RELATIVE}": ["widest_level"],
        "Coverage of 95% intervals for changes in the SD, a share and a tail mean": _FEATURES,
        "Coverage of 95% intervals for the conditional QTE": ["coverage"],
        "Mean width of conditional QTE intervals, divided by the root MSE": ["width_over_error"],
    }
    for claim, names in claims.items():
        yield measures[names[0]].aim(claim, data.value[data.measure.isin(names)])
    ratios, most = data.value[data.measure == "over_best"], measures["over_best"].most
    claim = "MSE of the conditional QTE, divided by that of the best peer"
    yield from ratio_aims(claim, ratios, most, 0.5)
    power = data.set_index(["law", "measure"]).value
    claim = "Power of the test of equal effects at all quantiles, against a wider spread"
    yield Aim(claim, power[power.index == ("spread", "same_at_all_quantiles")], least=0.8)
    claim = "Power of the randomization test, against a treated arm with two modes"
    yield Aim(claim, power[power.index == ("split", "randomization")], least=0.8)


@listing.table(
    "AdaptiveGenTE: effects on the distribution", studies=("qte", "conditional_qte"), aims=_aims
)
def distributions(run: Run) -> Table:
    """Quantile treatment effects (QTE) and conditional QTEs, in designs with a known truth."""
    data = measures(run.study("qte"), run.study("conditional_qte"))
    ratios = data.value[data.measure == "over_best"]
    note = (
        "Intervals are for 95%, at q = 0.1, 0.25, 0.5, 0.75 and 0.9, with estimated propensity "
        f"scores. A relative width is the intervals' mean width, {_RELATIVE}. "
        "AdaptiveGenTE's MSE divided by the best peer's has a geometric mean of "
        f"{number(np.exp(np.log(ratios).mean()), 2)}. A figure that misses its target is marked "
        "with a cross. Monte Carlo standard errors are in the CSV file."
    )
    panels = []
    for title, shown in PANELS.items():
        if len(own := data[data.measure.isin(shown)]):
            rows = by_design(shown, own.set_index(["measure", "law"]).value)
            panels.append(Panel([title, *map(run.title, own.law.unique())], rows))
    return Table(data, panels, note)
