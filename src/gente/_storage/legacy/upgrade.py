"""Carry a document of any earlier format to the current one, one format at a time."""

import numpy as np

from gente._base.schema import Document
from gente._storage.legacy import format_3, format_4, format_5, formats_1_and_2, models

models.register()


def _from_version(version: int, document: Document) -> Document:
    """For version 3 or later."""
    steps = format_3.to_format_4, format_4.to_format_5, format_5.to_format_6
    for convert in steps[version - 3 :]:
        document = convert(document)
    return document


def to_current(document: Document, header: Document, arrays: dict[str, np.ndarray]) -> Document:
    if header["format_version"] < 3:
        return _from_version(3, formats_1_and_2.to_format_3(header, arrays) | {"rows": None})
    return _from_version(header["format_version"], document)


def pop_legacy_fit(state: Document) -> Document | None:
    """Remove the fit from a pickle of gente 0.1, which held that release's own objects.

    A pickle of any release also gains the parameters that its estimator did not have then.
    """
    is_paper = "n_members" in state
    for name, value in (format_5.LATER_PARAMETERS if is_paper else {"n_jobs": -1}).items():
        state.setdefault(name, value)
    if "_model" not in state:
        return None
    rows = formats_1_and_2.pickled_rows(state.get("out_of_fold_"))
    return _from_version(3, formats_1_and_2.pickled_fit(state) | {"rows": rows})
