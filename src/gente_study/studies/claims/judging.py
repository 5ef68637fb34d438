"""A claim, its two verdicts, and the ways of judging that several claims share.

Methods are compared by paired differences. Within two standard errors, they are tied.
docs/replication.md gives each claim's criterion.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gente_study.exhibits.layout import CROSS, TICK, TILDE, Marked
from gente_study.exhibits.summary import Paired

HOLDS, IN_PART, FAILS, UNJUDGED = "holds", "holds in part", "does not hold", "not judged"
NO_RESULT, NOT_REVISITED = "no published result", "not revisited"
SIGNS = {HOLDS: TICK, IN_PART: TILDE, FAILS: CROSS}


class Look(NamedTuple):
    """What the second look says of a claim."""

    verdict: str = NOT_REVISITED
    found: str = ""
    table: str = ""  # the one that holds the evidence


class Claim(NamedTuple):
    place: str  # in the paper
    claim: str
    found: str  # with the published settings
    verdict: str
    key: str = ""  # the name by which the second look, or the list of main claims, knows it
    second: Look = Look()


def signed(verdict: str) -> str:
    """A sign tells the verdicts apart at a glance, and without colour."""
    return Marked(f"{SIGNS[verdict]} {verdict}") if verdict in SIGNS else verdict


def word(whole: object, part: object) -> str:
    return HOLDS if whole else IN_PART if part else FAILS


def for_every(passes: object) -> str:
    """The verdict on a statement about every case, which one counterexample refutes."""
    return word(np.all(np.asarray(passes)), False)


def of_parts(*parts: object) -> str:
    """The verdict on a sentence that makes several statements, each of them about every case."""
    holding = [np.all(np.asarray(part)) for part in parts]
    return word(all(holding), any(holding))


def worst(*verdicts: str) -> str:
    return word(all(one == HOLDS for one in verdicts), FAILS not in verdicts)


def span(values: object, digits: int = 1) -> str:
    low, high = (f"{one:.{digits}f}" for one in np.quantile(np.asarray(values), [0, 1]))
    return (low if low == high else f"{low} to {high}").replace("-", "−")


def tally(sign: object) -> str:
    """`sign` is −1 where the first method's error is clearly the lower one, and 0 for a tie."""
    clear, ties, behind = (np.sum(np.asarray(sign) == one) for one in (-1, 0, 1))
    return f"clearly ahead in {clear}, tied in {ties}, clearly behind in {behind}"


def count_claim(place: str, text: str, claimed: int, gap: Paired) -> Claim:
    """That `claimed` of the differences are negative. Near ties may fall either way."""
    ahead, sign = int((gap.difference < 0).sum()), gap.sign()
    clear, ties = (int((sign == s).sum()) for s in (-1, 0))
    same_side = (2 * ahead > len(sign)) == (2 * claimed > len(sign))
    verdict = word(clear <= claimed <= clear + ties, same_side and claimed < len(sign))
    return Claim(place, text, f"{ahead} of {len(sign)}: {tally(sign)}", verdict)


def bootstrap_se(statistic: Callable[[np.ndarray], np.ndarray], count: int) -> np.ndarray:
    """A statistic's SE, resampling whole replications so that methods stay paired."""
    draws = np.random.default_rng(0).integers(count, size=(500, count))
    return np.std([statistic(rows) for rows in draws], axis=0)
