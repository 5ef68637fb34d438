"""A notice is a sentence on the data, with how much it matters for the answer."""

from collections.abc import Iterable
from enum import IntEnum
from typing import NamedTuple


class Consequence(IntEnum):
    """What it would mean for the answer, from the gravest. Stored models use the names."""

    INVALID = 0  # the estimate is no effect; only fits of earlier releases went on despite that
    SEPARATED = 1  # the covariates decide the treatment, so no row has a counterpart
    EXTRAPOLATED = 2  # some rows have no counterparts to be compared with
    BIASED = 3  # the estimate may be off
    TOO_NARROW = 4  # the intervals may understate the uncertainty
    IMPRECISE = 5  # the intervals hold, but say little
    MINOR = 6  # worth a look, but unlikely to change the answer
    ROUTINE = 7  # a record of what was done


class Notice(NamedTuple):
    text: str  # it goes into files that are sent on, so it names no single row's label or value
    consequence: Consequence = Consequence.ROUTINE
    private: str = ""  # what only the analyst's own screen may add

    @property
    def in_full(self) -> str:
        return f"{self.text} {self.private}".strip()


def by_consequence(notices: Iterable[Notice]) -> list[Notice]:
    """Each distinct notice once, the gravest first."""
    distinct = {notice.text: notice for notice in notices}
    return sorted(distinct.values(), key=lambda notice: notice.consequence)
