"""What the commands share about the files that they read and write."""

import os
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

import pandas as pd
import pyarrow as pa
from pyarrow import compute

from gente._base.errors import InputError
from gente._base.files import try_writing
from gente._base.spreadsheet import as_text
from gente._data.roles import Format


def file_format(options: Namespace) -> Format:
    return Format(
        options.encoding, {"point": ".", "comma": ","}.get(options.decimal), options.sheet
    )


def _check_folder(output: Path) -> None:
    """The output's folder takes new files; or, if it is yet to be made, its nearest parent does."""
    target = Path(os.path.realpath(output))
    folder = next(parent for parent in target.parents if os.path.lexists(parent))
    if os.path.isfile(folder):
        raise InputError(f"{folder} is a file, where a folder is needed. Change --out.")
    try:
        try_writing(folder / output.name)
    except OSError as error:
        raise InputError(
            f"Cannot write in the folder {folder}: {error.strerror}. Change --out."
        ) from error


def check_destination(outputs: Sequence[Path], inputs: Sequence[Path]) -> None:
    """Before any work: the outputs can be written, and would replace no input."""
    for output in outputs:
        if os.path.isdir(output):
            raise InputError(f"{output} is a folder, where a file is to be written. Change --out.")
        _check_folder(output)
        if any(output.exists() and given.exists() and output.samefile(given) for given in inputs):
            raise InputError(f"{output} is an input, and would be overwritten. Change --out.")
        if output.exists() and not os.access(output, os.W_OK):
            raise InputError(f"{output} is read-only. Make it writable, or change --out.")


def _digits(column: pd.Series) -> pd.Series:
    """The shortest text that reads back as each number. Arrow finds it faster than pandas does."""
    digits = pa.array(column, from_pandas=True).cast(pa.string())
    with_point = compute.replace_substring_regex(digits, r"^(-?\d+)$", r"\1.0")
    return pd.Series(with_point.to_numpy(zero_copy_only=False), column.index, dtype=object)


def csv_bytes(table: pd.DataFrame) -> bytes:
    cells = as_text(table).apply(
        lambda column: _digits(column) if column.dtype == float else column
    )
    text = cells.to_csv(index=False, lineterminator="\n")
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")  # the mark is for Excel
