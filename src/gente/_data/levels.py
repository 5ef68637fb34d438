"""Which of two levels means yes."""

from collections.abc import Iterable

YES = frozenset({"1", "true", "yes", "y", "t", "treated", "treatment"})
NO = frozenset({"0", "false", "no", "n", "f", "control", "untreated"})


def evident_yes(keys: Iterable[str]) -> str | None:
    """The key of the level that plainly means yes, in a pair whose other plainly means no."""
    pair = set(keys)
    return next(iter(pair & YES)) if len(pair) == 2 and pair & YES and pair & NO else None


def evident_control(keys: Iterable[str]) -> str | None:
    """The key of the one level among several that plainly means no treatment.

    Beside a yes, a third level is more likely to mean "unknown" than to be an arm.
    """
    levels = set(keys)
    found = levels & (NO | {"none", "placebo"}) - {"f", "n"}
    return found.pop() if len(found) == 1 and not levels & (YES - {"1"}) else None
