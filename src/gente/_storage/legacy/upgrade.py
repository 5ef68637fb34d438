"""Carry a document of any earlier format to the current one, one format at a time."""

import numpy as np

from gente._base.schema import Document
from gente._storage.legacy import format_3, formats_1_and_2, models

models.register()


def to_current(document: Document, header: Document, arrays: dict[str, np.ndarray]) -> Document:
    version = header["format_version"]
    if version < 3:
        document = formats_1_and_2.to_format_3(header, arrays) | {"rows": None}
    return format_3.to_format_4(document) if version < 4 else document


def pop_legacy_fit(state: Document) -> Document | None:
    """Remove the fit from a pickle of gente 0.1, which held that release's own objects."""
    if "n_members" not in state:  # an AdaptiveGenTE, which had no such parameter then
        state.setdefault("n_jobs", -1)
    if "_model" not in state:
        return None
    rows = formats_1_and_2.pickled_rows(state.get("out_of_fold_"))
    return format_3.to_format_4(formats_1_and_2.pickled_fit(state) | {"rows": rows})
