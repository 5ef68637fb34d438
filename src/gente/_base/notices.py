"""A notice is a sentence on the data, with how much it matters for the answer."""

from collections.abc import Iterable
from enum import IntEnum
from typing import Self


class Consequence(IntEnum):
    """What it would mean for the answer, from the gravest. Stored models use the names."""

    INVALID = 0  # the estimate is not the treatment's effect
    SEPARATED = 1  # the covariates decide the treatment, so no row has a counterpart
    EXTRAPOLATED = 2  # some rows have no counterparts to be compared with
    BIASED = 3  # the estimate may be off
    TOO_NARROW = 4  # the intervals may understate the uncertainty
    IMPRECISE = 5  # the intervals hold, but say little
    MINOR = 6  # worth a look, but unlikely to change the answer
    ROUTINE = 7  # a record of what was done


class Notice(str):
    """It is text to a user, as in `notices_`."""

    consequence: Consequence

    def __new__(cls, text: str, consequence: Consequence = Consequence.ROUTINE) -> Self:
        notice = super().__new__(cls, text)
        notice.consequence = consequence
        return notice


def consequence_of(notice: str) -> Consequence:
    return notice.consequence if isinstance(notice, Notice) else Consequence.ROUTINE


def by_consequence(notices: Iterable[str]) -> list[str]:
    """Each distinct notice once, the gravest first."""
    return list(dict.fromkeys(sorted(notices, key=consequence_of)))
