"""What is stored only beside the training rows: their pandas index, and the notices."""

import numpy as np
import pandas as pd

from gente._base.notices import Consequence, Notice
from gente._base.schema import Document
from gente._fits.fit import Fit


def _plain(value: object) -> object:
    """JSON holds numbers, truth values and text. A label of any other type is kept as its text."""
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, int | str) or (isinstance(value, float) and np.isfinite(value)):
        return value
    return None if pd.isna(value) is True else str(value)


def _write_level(level: pd.Index) -> Document:
    zone = getattr(level, "tz", None)
    values = (level.tz_convert(None) if zone else level).to_numpy()
    return {
        "name": _plain(level.name),
        "values": values if values.dtype.kind in "biufmM" else list(map(_plain, values)),
        "zone": str(zone) if zone else None,
    }


def _read_level(document: Document) -> pd.Index:
    level = pd.Index(document["values"], name=document["name"])
    return level.tz_localize("UTC").tz_convert(document["zone"]) if document["zone"] else level


def write_index(index: pd.Index) -> list[Document]:
    return [_write_level(index.get_level_values(i)) for i in range(index.nlevels)]


def read_index(stored: list[Document] | pd.Index) -> pd.Index:
    if isinstance(stored, pd.Index):  # as a pickle holds it
        return stored
    levels = list(map(_read_level, stored))
    return levels[0] if len(levels) == 1 else pd.MultiIndex.from_arrays(levels)


def write_notices(fit: Fit) -> Document:
    """They describe the rows, and are stored only beside them."""
    return {
        "notices": [notice.text for notice in fit.notices],
        "consequences": [notice.consequence.name.lower() for notice in fit.notices],
        "remarks": list(fit.remarks),
    }


def read_notices(rows: Document) -> tuple[list[Notice], list[str]]:
    """The notices and the remarks. A notice of unknown consequence may mean a bias."""
    texts = rows["notices"]
    names = rows.get("consequences", ["biased"] * len(texts))
    each = zip(texts, names, strict=True)
    return [Notice(text, Consequence[name.upper()]) for text, name in each], rows.get("remarks", [])
