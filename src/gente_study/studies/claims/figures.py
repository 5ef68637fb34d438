"""The claims about the figures of estimated CATEs and of the three regimes."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import scipy  # loads its slow parts only when they are used

from gente_study.exhibits.layout import number, two_decimals
from gente_study.exhibits.run import Run
from gente_study.studies.claims.judging import Claim, for_every, of_parts, span

_DENSITIES, _SCATTER, _REGIMES = "§4.1, Figure 2", "§4.1, Figure B.6", "§4.2, Figure 3"
# In the effect's units for a level, and per unit of Φ⁻¹(q) or of the truth for a slope.
_CLOSE = 0.2


def _features(rows: pd.DataFrame) -> pd.Series:
    truth, estimate = rows.truth, rows.estimate
    highest = truth > truth.quantile(0.9)
    found = {
        "mean": estimate.mean(),
        "true_mean": truth.mean(),
        "true_sd": truth.std(),
        "distance": scipy.stats.wasserstein_distance(truth, estimate),
        "tail": estimate.quantile(0.95) / truth.quantile(0.95),
        "slope": np.polyfit(truth, estimate, 1)[0],
        "mse": ((estimate - truth) ** 2).mean(),
        "top_bias": (estimate - truth)[highest].mean(),
        "top_share": estimate[highest].mean() / truth[highest].mean(),
    }
    return pd.Series(found)


def estimated_effects(run: Run) -> Iterator[Claim]:
    found = run.product("estimates").groupby(["effect", "method"]).apply(_features).unstack()
    linear, nonlinear = found.loc["linear"], found.loc["nonlinear"]

    def listed(values: pd.Series) -> str:
        return ", ".join(f"{run.label(method)} {two_decimals(v)}" for method, v in values.items())

    text = "In the linear design, all methods recover the centre of the effects' distribution"
    shown = f"Mean effects: {listed(linear['mean'])}; the truth is {linear.true_mean.gente:.2f}"
    centred = abs(linear["mean"] - linear.true_mean) <= 0.1 * linear.true_sd
    yield Claim(_DENSITIES, text, shown, for_every(centred))

    distances = found.distance.loc[["linear", "nonlinear"]]
    rival = distances.drop(columns="gente").min(axis=1)
    text = (
        "GenTE's distribution is markedly closer to the truth, and more so in the nonlinear design"
    )
    shown = f"Wasserstein distances: linear, {listed(linear.distance)}; "
    shown += f"nonlinear, {listed(nonlinear.distance)}"
    widens = (rival - distances.gente).is_monotonic_increasing
    yield Claim(_DENSITIES, text, shown, of_parts(distances.gente < rival / 2, widens))

    text = "In the nonlinear design, GRF misses the right tail and GenTE recovers it"
    tail = nonlinear["tail"]
    shown = f"The 95th percentile over the true one: {listed(tail)}"
    yield Claim(_DENSITIES, text, shown, of_parts(tail.grf < 0.9, abs(tail.gente - 1) <= 0.1))

    ordered = (found.mse.gente < found.mse.grf) & (found.mse.grf < found.mse.ganite)
    text = "GenTE's estimates are closest to the truth, GRF's second and GANITE's last"
    shown = f"This order holds in {ordered.sum()} of {len(ordered)} designs"
    yield Claim(_SCATTER, text, shown, for_every(ordered), "order")

    slopes = found.slope.gente
    text = "GenTE's estimates follow the diagonal closely in every design"
    shown = ", ".join(f"{name.replace('_', ' ')} {slope:.2f}" for name, slope in slopes.items())
    yield Claim(
        _SCATTER, text, f"Slopes on the truth: {shown}", for_every(abs(slopes - 1) <= _CLOSE)
    )

    bias, share = found.top_bias.grf, found.top_share.ganite.drop("linear")
    text = "Beyond the linear design, GRF's bias at high effects grows and GANITE compresses them"
    shown = (
        f"In the top tenth of true effects, GRF's bias is {span(bias.drop('linear'))} against "
        f"{number(bias.linear, 1)}, and GANITE gives {span(share, 2)} of the truth"
    )
    yield Claim(_SCATTER, text, shown, of_parts(bias.drop("linear") < bias.linear, share < 0.5))

    worse = found.mse.drop("linear") > found.mse.loc["linear"]
    text = "For all methods, the error is larger in the designs that are not linear"
    shown = f"In {worse.sum().sum()} of {worse.size} comparisons with the linear design"
    yield Claim(_SCATTER, text, shown, for_every(worse))


def regimes(run: Run) -> Iterator[Claim]:
    texts = {
        "no_heterogeneity": "With no heterogeneity, the curves coincide and are flat at 1",
        "covariate_heterogeneity": "With covariate heterogeneity, curves are flat and follow θ(x)",
        "quantile_heterogeneity": "With quantile heterogeneity, curves coincide with slope 1",
    }
    curves, drifts, gaps = run.product("regime_curves"), [], []
    for regime, text in texts.items():
        own = curves[curves.regime == regime].pivot(index="q", columns="x1")
        scores, missed = scipy.special.ndtri(own.index), own.estimate - own.truth
        slopes, slope_errors = (np.polyfit(scores, one, 1)[0] for one in (own.estimate, missed))
        found = (
            f"The five curves have slopes of {span(slopes, 2)} in the normal score of q, and "
            f"their means are within {abs(missed.mean()).max():.2f} of the truth"
        )
        close = abs(slope_errors).max() <= _CLOSE, abs(missed.mean()).max() <= _CLOSE
        yield Claim(_REGIMES, text, found, of_parts(*close))
        drifts.append(missed.iloc[-1].mean())
        gaps.append(np.ptp(missed.to_numpy(), axis=1).max())
    text = (
        "The first two regimes drift upward at the highest levels, and the third's curves separate"
    )
    found = (
        f"At the highest level they are {span(drifts[:2], 2)} above the truth; the third's curves "
        f"are up to {gaps[2]:.2f} apart, against {gaps[0]:.2f} in the first"
    )
    departures = min(drifts[:2]) > 0, gaps[2] > gaps[0]
    yield Claim(_REGIMES, text, found, of_parts(*departures))
