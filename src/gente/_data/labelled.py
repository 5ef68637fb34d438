"""Values with labels, as Stata, SPSS and SAS store them. The code is the value."""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from gente._base.errors import InputError
from gente._data.arms import NO, YES, evident_yes
from gente._readers.names import MISSING, label_key, labels, listed
from gente._readers.numbers import is_number_type

# The whole label must say so: "missing teeth" and a health that "declined" are answers.
_NO_VALUE = re.compile(
    r"\W*(refus(ed|al)|(refused|declined?|prefer not) to (answer|say|state|respond)|dk"
    r"|(do not|don.?t|does not|doesn.?t) know|missing( values?| data)?|unknown|not known"
    r"|no (answer|response|data)|non.?response|not (applicable|available|asked|answered|stated"
    r"|reported|ascertained|in universe)|inapplicable|niu|valid skip)\s*($|[^\w\s]|or )"
    r"|\W*(question |item )?not (asked|applicable|administered|collected)\b"
)


def says_no_value(label: str) -> bool:
    return label_key(label) in MISSING or bool(_NO_VALUE.match(label_key(label)))


class Labelled(NamedTuple):
    codes: pd.Series
    text: Mapping[str, str]  # by a code's key

    @property
    def name(self) -> str:
        return str(self.codes.name)

    def present(self) -> dict[str, str]:
        """The label of each code that occurs; an empty one if it has none."""
        return {key: self.text.get(key, "") for key in sorted(labels(self.codes)[1], key=_order)}

    def describe(self) -> str:
        """A label may be a number too, and "1 = 0" would read as nonsense."""
        return listed(
            f"{key} = {text}" if any(map(str.isalpha, text)) else f"{key} is labelled {text}"
            for key, text in self.present().items()
            if text
        )

    def recoded(self, values: Mapping[str, object]) -> pd.Series:
        """Each row's entry in `values`, or else its code."""
        positions, codes = pd.factorize(self.codes)
        new = np.array([*(values.get(label_key(code), code) for code in codes), None], dtype=object)
        return pd.Series(new[positions], self.codes.index, name=self.codes.name)

    def _says_no_value(self) -> dict[str, str]:
        """None, if only one value would be left: `accepted` and `refused` are both answers."""
        present = self.present()
        absent = {key: text for key, text in present.items() if text and says_no_value(text)}
        return absent if len(present) - len(absent) > 1 else {}

    def answered(self) -> "Labelled":
        """Without the codes whose labels say that there is no value, such as 99 for `refused`."""
        blank = self.recoded(dict.fromkeys(self._says_no_value())).isna()
        return self._replace(codes=self.codes.mask(blank))

    def unanswered(self) -> list[str]:
        """A sentence on the codes that `answered` leaves out, if there are any."""
        if said := listed(f"{key} = {text}" for key, text in self._says_no_value().items()):
            return [f"In {self.name!r}, {said} count as missing, since their labels say so."]
        return []

    def by_labels(self, known: Mapping[str, str]) -> pd.Series:
        """Recode to another file's codes, whose labels are `known`."""
        codes = {label_key(text): key for key, text in known.items()}
        own = {key: text for key, text in self.present().items() if text}
        if not codes.keys() & set(map(label_key, own.values())) and own.keys() & known.keys():
            raise InputError(
                f"Column {self.name!r} has the model's codes, but none of its labels: it has "
                f"{self.describe()}, and the model has {listed(known.values())}. Give the file the "
                "model's labels, or remove its labels if the codes mean the same."
            )
        moved = {k: v for k, v in own.items() if label_key(v) != label_key(known.get(k, ""))}
        return self.recoded({k: codes.get(label_key(v), f"{k} = {v}") for k, v in moved.items()})

    def is_category(self) -> bool:
        """Labels on most of its values make a category; on a few, they annotate a number."""
        texts = self.answered().present().values()
        return not is_number_type(self.codes) or 2 * sum(map(bool, texts)) > len(texts)


def _order(key: str) -> tuple[bool, int, str]:
    return not key.startswith("-"), len(key), key


def _yes_code(present: Mapping[str, str]) -> str | None:
    """By the labels, since surveys often store no as 2. One plain word settles a pair."""
    if len(present) != 2:
        return None
    words = {key: label_key(text) for key, text in present.items()}
    if yes := evident_yes(words.values()):
        return next(key for key, word in words.items() if word == yes)
    for key, other in (tuple(words), tuple(words)[::-1]):
        word, opposite = words[key], words[other]
        if len(word) > 1 and (word in YES or word in NO) and opposite not in YES | NO:
            return key if word in YES else other
    return None


def as_outcome(column: Labelled) -> tuple[pd.Series, str]:
    """Its values, and a sentence on what was decided."""
    present = column.present()
    if yes := _yes_code(present):
        values = column.recoded({key: float(key == yes) for key in present}).astype(float)
        return values, f"The outcome {column.name!r} is 1 for {present[yes] or yes!r}, else 0."
    return column.codes, f"The outcome {column.name!r} is used by its codes ({column.describe()})."


def _level(column: Labelled, shown: dict[str, str], given: str | None, flag: str) -> str | None:
    """The level that a code or a label names, as it is shown."""
    if given is None:
        return None
    present = column.present()
    meant = [key for key in present if label_key(given) in (key, label_key(present[key]))]
    if len(meant) > 1:
        raise InputError(
            f"--{flag} {given} fits more than one level of {column.name!r} "
            f"({column.describe()}). Give a code or a label that only the {flag} level has."
        )
    return shown[meant[0]] if meant else given


def as_treatment(
    column: Labelled, treated: str | None, control: str | None
) -> tuple[pd.Series, str | None, str | None]:
    """Its levels as they are shown, and the treated and the control one if given or evident."""
    present = column.present()
    shown = {key: text or key for key, text in present.items()}
    distinct = set(map(label_key, shown.values()))
    if len(distinct) < len(shown):
        shown = {key: f"{key} {text}".strip() for key, text in present.items()}
    if treated is None and control is None:
        code = _yes_code(present) or evident_yes(present)
        return column.recoded(shown), shown[code] if code else None, None
    levels = _level(column, shown, treated, "treated"), _level(column, shown, control, "control")
    return column.recoded(shown), *levels
