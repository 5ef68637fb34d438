"""Sentences on an estimate that is extrapolated, or whose interval is unbounded or very wide."""

from collections.abc import Iterable, Iterator

from gente._estimands.ratio_of_means import RatioOfMeans
from gente._inference.estimates import Cause, Estimate
from gente._inference.ratios import WEAK_F, Ratio
from gente._inference.weights import MOST_EXTRAPOLATED

Answer = Estimate | Ratio | RatioOfMeans  # whatever makes a row of a table

AVERAGE_INTERVAL = "The interval of an average effect"
_CAUSES: dict[Cause, str] = {
    "weight": "one or two rows have most of the sampling weight. Check the weights, or trim them",
    "cluster": "one or two clusters hold most of the rows that are compared",
    "propensity": "one or two rows have most of the inverse propensity weight. The effect on the "
    "overlap does not depend on such rows",
    "rows": "too few rows are compared there",
    "instrument": f"the instrument is weak there, with an F statistic below {WEAK_F}",
    "denominator": "the mean that it is divided by cannot be told from zero",
}


def explanations(estimates: Iterable[Answer], what: str) -> Iterator[str]:
    """`what` names the estimates' intervals, as the subject of a sentence."""
    for cause in dict.fromkeys(one.cause for one in estimates if one.cause):
        if cause in _CAUSES:  # any other is one kind's own, and that kind explains it
            yield f"{what} is unbounded or very wide, because {_CAUSES[cause]}."


def extrapolation(what: str) -> str:
    return (
        f"{what} is not supported by the data: over {MOST_EXTRAPOLATED:.0%} of its rows have no "
        "counterparts with an outcome to be compared with. It is extrapolated, and its interval "
        "leaves that error out."
    )
