"""A fitted model to and from the bytes of its file, and of its pickle."""

import io
from typing import IO, Any, NamedTuple

import numpy as np

from gente import __version__
from gente._base.archive import DamagedArchive, archive_bytes, read_archive
from gente._base.errors import InputError
from gente._base.schema import Document
from gente._kinds.fit import Fit
from gente._storage.context import read_context, read_notices, write_context, write_notices
from gente._storage.legacy import upgrade
from gente._storage.schema import FIT, ROWS

FORMAT = "gente model"
FORMAT_VERSION = 4


class Saved(NamedTuple):
    estimator: str  # the public class's name
    parameters: Document
    fit: Fit


def _without_arrays(value: object, place: str, arrays: dict[str, np.ndarray]) -> object:
    """Each array moves to `arrays`, under its place in the tree, and leaves a reference."""
    if isinstance(value, np.ndarray):
        arrays[place] = value
        return {"array": place}
    if isinstance(value, dict):
        return {key: _without_arrays(v, f"{place}/{key}", arrays) for key, v in value.items()}
    if isinstance(value, list | tuple):
        return [_without_arrays(v, f"{place}/{i}", arrays) for i, v in enumerate(value)]
    return value.item() if isinstance(value, np.generic) else value


def _with_arrays(value: object, arrays: dict[str, np.ndarray]) -> Any:
    if isinstance(value, dict):
        if list(value) == ["array"]:
            return arrays[value["array"]]
        return {key: _with_arrays(item, arrays) for key, item in value.items()}
    return [_with_arrays(item, arrays) for item in value] if isinstance(value, list) else value


def to_bytes(saved: Saved) -> bytes:
    saved.fit.finish()
    arrays: dict[str, np.ndarray] = {}
    document = {"estimator": saved.estimator, "parameters": saved.parameters} | FIT.write(saved.fit)
    document |= write_context(saved.fit)
    header = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "written_by": __version__,
        "model": _without_arrays(document, "model", arrays),
    }
    return archive_bytes(arrays, header)


def read_document(file: IO[bytes], name: str, rows: Document | None = None) -> Document:
    """The document in the current format, whichever version the file has."""
    arrays, header = read_archive(file)
    version = header.get("format_version")
    if header.get("format") != FORMAT or not isinstance(version, int):
        raise DamagedArchive
    if version > FORMAT_VERSION:
        raise InputError(
            f"{name} was saved by a newer gente, in format {version}; this one reads up to "
            f"format {FORMAT_VERSION}. Upgrade gente."
        )
    document = _with_arrays(header.get("model", {}), arrays) | {"rows": rows}
    return upgrade.to_current(document, header, arrays)


def from_document(document: Document) -> Saved:
    fit: Fit = FIT.read(document)
    fit.context = read_context(document)
    fit.try_out(np.zeros((1, fit.encoder.width)))
    if rows := document["rows"]:
        fit.rows = ROWS.read(rows)
        fit.notices, fit.remarks = read_notices(rows)
    return Saved(document["estimator"], document["parameters"], fit)


def pickled(saved: Saved) -> Document:
    """A pickle holds the model's file, and beside it the training rows in that file's version."""
    fit = saved.fit
    rows = fit.rows and ROWS.write(fit.rows) | write_notices(fit)
    return {"gente_model": to_bytes(saved), "gente_rows": rows}


def take_pickled(state: Document) -> Fit | None:
    """Remove the fit from a pickled estimator's attributes. An unfitted one has none."""
    document = upgrade.pop_legacy_fit(state)
    if "gente_model" in state:
        file, rows = io.BytesIO(state.pop("gente_model")), state.pop("gente_rows")
        document = read_document(file, "This pickle", rows)
    return from_document(document).fit if document else None
