"""What a user who knows better can state, so that a check does not stop the fit."""

from collections.abc import Iterable

from gente._base.errors import InputError
from gente._data.inputs import Assumptions
from gente._readers.names import fold, listed

# Each assumption by its name, in the words with which a report records it.
ASSUMPTIONS = {
    "real-values": "every value that was not named as missing is real",
    "pre-treatment": "every covariate was measured before the treatment",
    "uncensored": "no outcome is censored",
    "no-panel": "the rows need no before-and-after comparison",
    "independent-rows": "rows are independent, apart from any clusters that were named",
    "counts": "the weights are counts of rows",
    "sampling-weights": "the weights are sampling weights",
    "known-propensity": "the given propensity scores are right",
}
_STATED = "The analyst stated that "


def stated(assume: Assumptions) -> list[str]:
    given = [] if assume is None else assume if isinstance(assume, Iterable) else [assume]
    names = [fold(one).replace("_", "-") for one in ([given] if isinstance(given, str) else given)]
    if unknown := [name for name in names if name not in ASSUMPTIONS]:
        raise InputError(
            f"--assume (in Python, assume=) takes {listed(ASSUMPTIONS)}, and not {listed(unknown)}."
        )
    if {"counts", "sampling-weights"} <= set(names):
        raise InputError("The weights are counts or sampling weights. Assume only one of the two.")
    return list(dict.fromkeys(names))


def statement(name: str) -> str:
    return f"{_STATED}{ASSUMPTIONS[name]}."


def is_statement(remark: str) -> bool:
    return remark.startswith(_STATED)


def flag(name: str) -> str:
    """How to state an assumption, for a message."""
    return f"--assume {name} (in Python, assume={name!r})"
