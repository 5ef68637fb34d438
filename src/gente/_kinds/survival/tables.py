"""Tables of the survival curves, and of the effect on them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from gente._base.arrays import Floats
from gente._data.arms import Level
from gente._inference.aipw import aipw_scores
from gente._inference.estimates import Estimate, simultaneous_alpha
from gente._inference.scores import average, estimate_of
from gente._kinds.survival.fit import SurvivalFit
from gente._kinds.survival.follow_up import Survived
from gente._learners.protocol import Pair
from gente._tables.averages import check_population, has_one_population
from gente._tables.layout import stacked, table_of, unexplained_table


def _effects_at(
    fit: SurvivalFit, pair: Pair, times: Floats, on: str
) -> Iterator[tuple[Estimate, Floats]]:
    """Each time's estimate, and its clusters' influence values."""
    rows, follow_up = fit.nuisances.cross_fit, fit.follow_up
    everyone = np.arange(len(rows.d))
    means = 1 - np.array([follow_up.cdf(arm, everyone, times) for arm in range(len(fit.arms))])
    for place, (time, curve) in enumerate(zip(times, follow_up.surviving(times), strict=True)):
        own, given = means[:, :, place], rows.outcome
        y = given.seen_as(curve).completed(np.choose(rows.d, own), rows.sampling)
        survived = given.seen_as(1.0 - (follow_up.event & (follow_up.time <= time))).values
        outcome = Survived(survived, given.probability, is_lost=follow_up.followed_until < time)
        scores = aipw_scores(rows._replace(y=y, means=own, outcome=outcome).between(*pair), on)
        if time > follow_up.ends[-1] and time > follow_up.reach:
            scores = replace(scores, identified=False)
        yield estimate_of(scores), rows.sampling.totals(average(scores).influence)


def survival_table(
    fit: SurvivalFit, times: Floats, alpha: float, baseline: Level = None, on: str = "all"
) -> pd.DataFrame:
    """The band holds for all times and all arms at once."""
    contrasts, tables = fit.contrasts(baseline), []
    check_population(contrasts[0], on)
    for contrast in contrasts:
        estimates, errors = zip(*_effects_at(fit, contrast.pair, times, on), strict=True)
        table = table_of(estimates, alpha, 1, arm=contrast.name, time=times)
        each = simultaneous_alpha(np.column_stack(errors), alpha / len(contrasts))
        band = unexplained_table(estimates, each, 1)[["lower", "upper"]].add_prefix("band_")
        tables.append(table.drop(columns="supported").join([band, table.supported]))
    return stacked(tables)


def survival_curves(fit: SurvivalFit, times: Floats, on: str) -> pd.DataFrame:
    """Each arm's adjusted curve, which never rises, and its number of rows at risk."""
    contrasts, follow_up, tables = fit.contrasts(), fit.follow_up, []
    on = on if has_one_population(contrasts, on) else "all"
    pairs = [one.distributions(on) for one in contrasts]
    for arm, found in enumerate([pairs[0].control, *(one.treated for one in pairs)]):
        cdf = np.append(0, found.cdf())[np.searchsorted(found.grid.values, times, side="right")]
        own = np.sort(follow_up.time[(follow_up.arm == arm) & fit.training_rows().outcome.seen])
        at_risk = len(own) - np.searchsorted(own, times)
        columns = {"arm": fit.arms[arm], "time": times, "survival": 1 - cdf, "at_risk": at_risk}
        tables.append(pd.DataFrame(columns))
    return stacked(tables)
