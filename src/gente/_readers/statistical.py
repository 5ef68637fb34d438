"""The files of Stata, SPSS and SAS: their codes as values, and their labels apart."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd
import pyreadstat

from gente._base import limits
from gente._readers.names import label_key, tidy
from gente._readers.table import Request, Table, header_names, numbered


def _table(about: Any, request: Request, read: Callable[[list[str]], pd.DataFrame]) -> Table:
    names = header_names(about.column_names)
    kept = request.kept(names, about.number_rows or 0)
    stored = {about.column_names[i]: names[i] for i in kept}
    frame = read(list(stored))[list(stored)].rename(columns=stored) if stored else pd.DataFrame()
    limits.check_size(*frame.shape)
    labels = {
        stored[name]: {label_key(code): tidy(text) for code, text in own.items() if tidy(text)}
        for name, own in about.variable_value_labels.items()
        if name in stored
    }
    return Table(names, numbered(frame), labels)


def _stata_layout(path: Path) -> Any:
    try:
        return pyreadstat.read_dta(str(path), metadataonly=True)[1]
    except (pyreadstat.ReadstatError, UnicodeError):  # older files do not state their encoding
        return pyreadstat.read_dta(str(path), metadataonly=True, encoding="latin1")[1]


def read_stata(path: Path, request: Request) -> Table:
    """pandas reads the values, since it also knows Stata's weekly, monthly and quarterly dates."""

    def read(names: list[str]) -> pd.DataFrame:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UnicodeWarning)
            return pd.read_stata(path, columns=names, convert_categoricals=False)

    return _table(_stata_layout(path), request, read)


def _with(reader: Callable[..., Any], path: Path, request: Request, about: Any = None) -> Table:
    def read(names: list[str]) -> pd.DataFrame:
        return reader(str(path), usecols=names, row_limit=limits.ROWS + 1, encoding=encoding)[0]

    encoding = request.encoding
    about = about or reader(str(path), metadataonly=True, encoding=encoding)[1]
    return _table(about, request, read)


def read_spss(path: Path, request: Request) -> Table:
    """Values that the file declares as missing are missing."""
    return _with(pyreadstat.read_sav, path, request)


def read_sas_transport(path: Path, request: Request) -> Table:
    return _with(pyreadstat.read_xport, path, request)


def read_sas(path: Path, request: Request) -> Table:
    """SAS keeps labels in a catalogue, which is looked for beside the file."""
    about: Any = pyreadstat.read_sas7bdat(str(path), metadataonly=True, encoding=request.encoding)[
        1
    ]
    beside = path.with_suffix(".sas7bcat"), path.with_name("formats.sas7bcat")
    if catalogue := next((file for file in beside if file.is_file()), None):
        formats = pyreadstat.read_sas7bcat(str(catalogue))[1].value_labels
        about.variable_value_labels = {
            name: formats[own] for name, own in about.variable_to_label.items() if own in formats
        }
    return _with(pyreadstat.read_sas7bdat, path, request, about)
