"""A fitted model to and from the bytes of its file, and of its pickle."""

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any, NamedTuple

import numpy as np

from gente import __version__
from gente._base.archive import (
    UNPACKED_BYTES,
    DamagedArchive,
    OversizedArchive,
    archive_bytes,
    read_archive,
)
from gente._base.errors import InputError
from gente._base.schema import Document
from gente._fits.fit import Fit
from gente._fits.stored import ROWS
from gente._kinds.stored import FIT
from gente._policy.rules import Rule
from gente._policy.stored import RULE
from gente._storage.legacy import upgrade
from gente._storage.rows import read_index, read_notices, write_index, write_notices

FORMAT = "gente model"
FORMAT_VERSION = 6
_DAMAGE = DamagedArchive, AttributeError, LookupError, RuntimeError, TypeError, ValueError


class Saved(NamedTuple):
    estimator: str  # the public class's name
    parameters: Document
    fit: Fit
    rule: Rule | None = None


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


def _rows_document(fit: Fit) -> Document:
    return ROWS.write(fit.training_rows()) | write_notices(fit)


def to_bytes(saved: Saved, rows: bool = False) -> bytes:
    saved.fit.finish()
    arrays: dict[str, np.ndarray] = {}
    document = {"estimator": saved.estimator, "parameters": saved.parameters} | FIT.write(saved.fit)
    if saved.rule:
        document["policy"] = RULE.write(saved.rule)
    if rows:
        document["rows"] = (kept := _rows_document(saved.fit)) | {
            "index": write_index(kept["index"])
        }
    header = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "written_by": __version__,
        "model": _without_arrays(document, "model", arrays),
    }
    content = archive_bytes(arrays, header)
    if rows and len(content) > UNPACKED_BYTES:
        raise InputError(
            f"With its rows, the model takes {len(content) / 1e9:.1f} GB, and no file over "
            f"{UNPACKED_BYTES / 1e9:g} GB is opened. Save it without rows, or keep it with pickle."
        )
    return content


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
    document = _with_arrays(header.get("model", {}), arrays)
    document["rows"] = rows or document.get("rows")
    return upgrade.to_current(document, header, arrays)


def from_document(document: Document) -> Saved:
    fit: Fit = FIT.read(document)
    fit.try_out(np.zeros((1, fit.encoder.width)))
    if rows := document["rows"]:
        fit.rows = ROWS.read(rows | {"index": read_index(rows["index"])})
        fit.notices, fit.remarks = read_notices(rows)
    rule = RULE.read(document["policy"]) if "policy" in document else None
    return Saved(document["estimator"], document["parameters"], fit, rule)


@contextmanager
def opened(path: str | os.PathLike[str]) -> Iterator[Saved]:
    """A failure to read the file, or to build on it within the block, becomes one clear error."""
    try:
        with open(path, "rb") as file:
            document = read_document(file, str(path))
        yield from_document(document)
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"Cannot open the model {path}: {error.strerror}.") from error
    except OversizedArchive as error:
        raise InputError(f"{path} is not opened: {error}. No gente model is that large.") from error
    except _DAMAGE as error:
        raise InputError(
            f"{path} is damaged, or is not a gente model. Copy it again, or refit."
        ) from error


def pickled(saved: Saved) -> Document:
    """A pickle holds the model's file, and beside it the training rows in that file's version."""
    rows = saved.fit.rows and _rows_document(saved.fit)
    return {"gente_model": to_bytes(saved), "gente_rows": rows}


def take_pickled(state: Document) -> Saved | None:
    """Remove the fit from a pickled estimator's attributes. An unfitted one has none."""
    document = upgrade.pop_legacy_fit(state)
    if "gente_model" in state:
        file, rows = io.BytesIO(state.pop("gente_model")), state.pop("gente_rows")
        document = read_document(file, "This pickle", rows)
    return from_document(document) if document else None
