"""What the commands share about the files that they read and write."""

from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from gente._base.errors import InputError
from gente._base.spreadsheet import as_text
from gente._data.roles import Format


def file_format(options: Namespace) -> Format:
    return Format(
        options.encoding, {"point": ".", "comma": ","}.get(options.decimal), options.sheet
    )


def check_destination(outputs: Sequence[Path], inputs: Sequence[Path]) -> None:
    """Before any work: the outputs can be placed, and would replace no input."""
    for output in outputs:
        if output.is_dir():
            raise InputError(f"{output} is a folder, where a file is to be written. Change --out.")
        if any(output.exists() and given.exists() and output.samefile(given) for given in inputs):
            raise InputError(f"{output} is an input, and would be overwritten. Change --out.")
        if blocked := [parent for parent in output.parents if parent.is_file()]:
            raise InputError(f"{blocked[0]} is a file, where a folder is needed. Change --out.")


def csv_bytes(table: pd.DataFrame) -> bytes:
    text = as_text(table).to_csv(index=False, lineterminator="\n")
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")  # the mark is for Excel
