"""Covariates as a numeric matrix, by a recipe that is learnt at fit and saved with the model."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gente._base import limits
from gente._base.errors import InputError
from gente._data.columns import RARE, Categorical, Numeric
from gente._data.labelled import Labelled
from gente._readers.names import find_column, label_key


@dataclass
class Encoder:
    names: list[str]  # every column given at fit, used or not
    named: bool  # whether they came with names, or by position
    columns: list[Numeric | Categorical]
    set_aside: dict[str, str]  # column: why

    @property
    def headings(self) -> list[str]:
        return [heading for column in self.columns for heading in column.headings]

    @property
    def width(self) -> int:
        """A plain experiment has one column of zeros, so that no learner needs a special case."""
        return max(1, len(self.headings))

    def blocks(self) -> dict[str, slice]:
        """Where each covariate stands in the matrix."""
        ends = np.cumsum([0, *(len(column.headings) for column in self.columns)])
        return {column.name: slice(ends[i], ends[i + 1]) for i, column in enumerate(self.columns)}

    def as_fitted(self, covariate: Numeric | Categorical, column: Labelled) -> pd.Series:
        """A labelled column in the model's terms. A label outranks a code, which a file picks."""
        if isinstance(covariate, Numeric):
            return column.answered().codes
        each = zip(covariate.keys, covariate.spellings, strict=True)
        known = {key: text for key, text in each if key not in ("", RARE)}
        if any(label_key(text) != key for key, text in known.items()):
            return column.by_labels(known)
        return max(column.codes, column.recoded(column.text), key=covariate.count_known)

    def encode(self, frame: pd.DataFrame, named: bool = True) -> np.ndarray:
        if self.columns and not (named and self.named):
            if frame.shape[1] != len(self.names):
                raise InputError(
                    f"X has {frame.shape[1]} columns; the model was fitted on {len(self.names)}."
                )
            frame = frame.set_axis(self.names, axis=1)
        limits.check_size(len(frame), len(self.headings))
        matrix, names = np.zeros((len(frame), self.width)), list(frame.columns)
        for column, block in zip(self.columns, self.blocks().values(), strict=True):
            exact = names.count(column.name) == 1
            matrix[:, block] = column.encode(
                frame[column.name if exact else find_column(column.name, names)]
            )
        return matrix
