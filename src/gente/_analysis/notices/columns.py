"""From the columns of x back to the covariates that the user gave."""

from collections.abc import Sequence

import numpy as np

from gente._base.arrays import Mask
from gente._data.columns import Categorical, Numeric
from gente._data.encoder import Encoder
from gente._data.training import Training
from gente._readers.names import listed


def owners(data: Training) -> list[Numeric | Categorical]:
    """The covariate behind each column of x."""
    return [column for column in data.encoder.columns for _ in column.headings]


def observed_rows(data: Training, j: int) -> Mask:
    """The rows in which the number that stands in column j of x is not missing."""
    return data.x[:, j + 1] == 0 if owners(data)[j].had_missing else np.ones(len(data.y), bool)


def numeric_columns(data: Training) -> dict[int, str]:
    """The covariates that are numbers, by their column of x."""
    blocks = data.encoder.blocks()
    return {blocks[c.name].start: c.name for c in data.encoder.columns if type(c) is Numeric}


def covariate_names(data: Training, columns: Sequence[int]) -> str:
    return listed(dict.fromkeys(owners(data)[j].name for j in columns))


def missing_values(encoder: Encoder) -> list[str]:
    if not (gaps := [column.name for column in encoder.columns if column.had_missing]):
        return []
    return [f"Some values are missing in {listed(gaps)}. Those rows are kept, with an indicator."]
