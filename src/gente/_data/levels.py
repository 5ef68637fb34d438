"""Which of two levels means yes."""

from collections.abc import Iterable

YES = frozenset({"1", "true", "yes", "y", "t", "treated", "treatment"})
NO = frozenset({"0", "false", "no", "n", "f", "control", "untreated"})


def evident_yes(keys: Iterable[str]) -> str | None:
    """The key of the level that plainly means yes, in a pair whose other plainly means no."""
    pair = set(keys)
    return next(iter(pair & YES)) if len(pair) == 2 and pair & YES and pair & NO else None
