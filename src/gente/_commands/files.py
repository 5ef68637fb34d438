"""What the commands share about the files that they read and write."""

import os
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

from gente._base.errors import InputError
from gente._base.files import try_writing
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
