"""A claim, its verdict, and the ways of judging that several claims share.

Methods are compared by paired differences. Within two standard errors, they are tied.
docs/replication.md gives each claim's criterion.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from gente_study.exhibits.run import Run
from gente_study.exhibits.summary import Paired, errors

HOLDS, IN_PART, FAILS, UNJUDGED = "holds", "holds in part", "does not hold", "not judged"


class Claim(NamedTuple):
    place: str  # in the paper
    claim: str
    found: str
    verdict: str
    audit: str = ""  # how the audit reverses or qualifies it


def word(whole: object, part: object) -> str:
    return HOLDS if whole else IN_PART if part else FAILS


def of_each(passes: object) -> str:
    """The verdict on a statement about several cases: in all of them, in some, or in none."""
    return word(np.all(np.asarray(passes)), np.any(np.asarray(passes)))


def span(values: object, digits: int = 1) -> str:
    low, high = (f"{one:.{digits}f}" for one in np.quantile(np.asarray(values), [0, 1]))
    return (low if low == high else f"{low} to {high}").replace("-", "−")


def count_claim(place: str, text: str, claimed: int, gap: Paired) -> Claim:
    """That `claimed` of the differences are negative. Near ties may fall either way."""
    ahead, sign = int((gap.difference < 0).sum()), gap.sign()
    clear, ties, behind = (int((sign == s).sum()) for s in (-1, 0, 1))
    found = (
        f"{ahead} of {len(sign)}: clearly ahead in {clear}, tied in {ties}, clearly "
        f"behind in {behind}"
    )
    same_side = (2 * ahead > len(sign)) == (2 * claimed > len(sign))
    return Claim(place, text, found, word(clear <= claimed <= clear + ties, same_side))


def bootstrap_se(statistic: Callable[[np.ndarray], np.ndarray], count: int) -> np.ndarray:
    """A statistic's SE, resampling whole replications so that methods stay paired."""
    draws = np.random.default_rng(0).integers(count, size=(500, count))
    return np.std([statistic(rows) for rows in draws], axis=0)


def audited(run: Run, method: str, study: str = "audit") -> pd.DataFrame | None:
    """A method's errors in the audit, if the audit has been run with that method."""
    is_there = run.has_study(study) and method in run.plan(study)["methods"]
    return errors(run.study(study), method) if is_there else None
