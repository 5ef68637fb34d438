"""A few numbers that sum a sample up. They are a design's witness in the check."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from gente_study.designs.sample import Sample

KEY = ["cell", "replication", "array"]
MOMENTS = ["size", "mean", "sd", "ordered"]
_ONE_IN = 25  # of a cell's replications, since some designs draw their own structure at random


def witnessed(replications: int) -> range:
    return range(-(-replications // _ONE_IN))


def _arrays(sample: Sample) -> Iterator[tuple[str, Any]]:
    for half, rows in {"train": sample.train, "test": sample.test}.items():
        yield from (
            (f"{half}.{name}", one) for name, one in {**rows.observed, **rows.truth}.items()
        )
    yield from {**sample.truth, **sample.question, "seed": sample.seed}.items()


def of_samples(samples: Iterable[tuple[str, int, Sample]]) -> pd.DataFrame:
    """`ordered` weights each value by its place, so that it moves if rows are shuffled."""
    rows = []
    for cell, replication, sample in samples:
        for name, given in _arrays(sample):
            if np.asarray(given).dtype.kind in "bif" and np.size(given):
                values = np.nan_to_num(np.ravel(given).astype(float), posinf=0, neginf=0)
                ordered = np.mean(values * np.cos(np.arange(len(values))))
                moments = len(values), values.mean(), values.std(), ordered
                rows.append((cell, replication, name, *moments))
    return pd.DataFrame(rows, columns=[*KEY, *MOMENTS])
