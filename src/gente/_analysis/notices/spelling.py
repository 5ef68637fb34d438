"""Notices on categories that differ only by a slip of the keyboard."""

from collections.abc import Iterator

from gente._base.notices import Consequence, Notice
from gente._data.columns import Categorical
from gente._data.training import Training

_STRAY = " .,;:!?'\"`"  # at either end. A sign such as + or < may have a meaning


def spelling_notices(data: Training) -> Iterator[str]:
    for column in data.encoder.columns:
        if isinstance(column, Categorical):
            alike: dict[str, list[str]] = {}
            for key, spelling in zip(column.keys, column.spellings, strict=True):
                if any(map(str.isalpha, key)) and len(word := key.strip(_STRAY)) > 1:
                    alike.setdefault(word, []).append(repr(spelling))
            if pairs := [" and ".join(own) for own in alike.values() if len(own) > 1]:
                yield Notice(
                    f"Column {column.name!r} has categories that differ only in punctuation: "
                    f"{'; '.join(pairs[:4])}. They are kept apart. If they are one, correct them.",
                    Consequence.MINOR,
                )
