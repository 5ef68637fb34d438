"""The files of Stata, SPSS and SAS: their codes as values, and their labels apart."""

import re
import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyreadstat

from gente._base import limits
from gente._readers.names import label_key, tidy
from gente._readers.packed import first_bytes
from gente._readers.serials import DAY, LONGEST_CLOCK, Scale, clock_or_duration, out_of_range
from gente._readers.table import Request, Table, header_names, numbered

# From a column's numbers and its format to dates or times; None if the format is of neither.
_Times = Callable[[np.ndarray, str], np.ndarray | None]

_SAS_DATE = r"DATE|WEEKDAT[EX]|(DDMMYY|MMDDYY)[BCDNPS]?|YYMMDD[BDNPS]?|(IS|E|B)8601DA"
_SAS_DATETIME = r"DATETIME|DTDATE|DATEAMPM|MDYAMPM|(IS|E|B)8601DT|B8601DN"
_SAS_PERIOD = r"MONYY|YYMON|(MMYY|YYMM|YYQR?)[CDNPS]?"
_SPSS_PERIOD = "MOYR|QYR|WKYR"
_STATA_MONTHS = {"m": 1, "q": 3, "h": 6}  # in a month, a quarter and a half-year


def _format_name(written: str) -> str:
    """Without the width and the decimals: `SEXF8.2` is `SEXF`. No name ends in a digit."""
    return written.upper().rstrip("0123456789.")


def _dates(days: np.ndarray, origin: str) -> np.ndarray:
    return Scale(origin, "D").moments(days).astype(object)


def _datetimes(seconds: np.ndarray, origin: str) -> np.ndarray:
    fraction, whole = np.modf(seconds)
    return Scale(origin, "s").moments(whole) + np.round(1e6 * fraction).astype("m8[us]")


def _durations(seconds: np.ndarray) -> np.ndarray:
    return np.array([*map(clock_or_duration, seconds.tolist())], dtype=object)


def _spss_times(seconds: np.ndarray, written: str) -> np.ndarray | None:
    """MTIME stays a number of seconds, which is the unit that saved models expect of it."""
    name, origin = _format_name(written), "1582-10-14"
    if name in ("DATE", "ADATE", "EDATE", "JDATE", "SDATE") or re.fullmatch(_SPSS_PERIOD, name):
        return _dates(seconds / DAY, origin)
    if name in ("DATETIME", "YMDHMS"):
        return _datetimes(seconds, origin)
    return _durations(seconds) if name in ("TIME", "DTIME") else None


def _sas_times(counts: np.ndarray, written: str) -> np.ndarray | None:
    """MMSS and HOUR stay numbers of seconds, which is the unit that saved models expect of them."""
    name, origin = _format_name(written), "1960-01-01"
    if re.fullmatch(f"{_SAS_DATE}|{_SAS_PERIOD}", name):
        return _dates(counts, origin)
    if re.fullmatch(_SAS_DATETIME, name):
        return _datetimes(counts, origin)
    if name in ("TOD", "TIMEAMPM"):  # these also show the time of day of a datetime
        dated = abs(counts) > LONGEST_CLOCK.total_seconds()
        return _durations(np.where(dated, counts % DAY, counts))
    return _durations(counts) if re.fullmatch(r"TIME|HHMM|(IS|E|B)8601TM", name) else None


def _stata_times(counts: np.ndarray, written: str) -> np.ndarray | None:
    """A period is its first day. %tC, which counts leap seconds, stays a number."""
    if not (found := re.match(r"%-?(?:t([cdwmqhy])|d)", written)):
        return None
    unit, counts = found[1] or "d", np.trunc(counts)
    if unit == "c":
        return Scale("1960", "ms").moments(counts)
    if unit == "d":
        starts = Scale("1960", "D").moments(counts)
    elif unit == "w":  # every year has 52 weeks, of which the last is longer
        starts = Scale("1960", "Y").moments(counts // 52) + (7 * (counts % 52)).astype("m8[D]")
    elif unit == "y":
        starts = Scale("0000", "Y").moments(counts)
    else:
        starts = Scale("1960", "M").moments(counts * _STATA_MONTHS[unit])
    return starts.astype("M8[s]")


def _convert_times(frame: pd.DataFrame, formats: dict[str, str], times: _Times) -> dict[str, str]:
    """Convert in place, and return a remark for each column that loses values.

    The libraries' own conversions stop at one date out of range, and wrap durations at 24 hours.
    """
    remarks = {}
    for name, stored in frame.select_dtypes("number").items():
        with np.errstate(invalid="ignore", over="ignore"):
            values = times(stored.to_numpy(float), formats[name] or "")
        if values is not None:
            frame[name] = pd.Series(values, frame.index, dtype=values.dtype)
            if (lost := pd.isna(values) & stored.notna().to_numpy()).any():
                remarks[name] = out_of_range(stored, lost)
    return remarks


def _table(
    about: Any, request: Request, read: Callable[[list[str]], pd.DataFrame], times: _Times
) -> Table:
    names = header_names(about.column_names)
    kept = request.kept(names, about.number_rows or 0)
    stored = {about.column_names[i]: names[i] for i in kept}
    frame = read(list(stored))[list(stored)].rename(columns=stored) if stored else pd.DataFrame()
    limits.check_size(len(frame), sum(map(request.keep, names)))
    labels = {
        stored[name]: {label_key(code): tidy(text) for code, text in own.items() if tidy(text)}
        for name, own in about.variable_value_labels.items()
        if name in stored
    }
    cells = numbered(frame)
    formats = {name: about.original_variable_types[own] for own, name in stored.items()}
    periods = re.compile(f"{_SAS_PERIOD}|{_SPSS_PERIOD}").fullmatch
    counts = {name: cells[name] for name in formats if periods(_format_name(formats[name] or ""))}
    each = about.column_names_to_labels.items()
    titles = {
        stored[name]: tidy(text) for name, text in each if name in stored and tidy(text or "")
    }
    remarks = _convert_times(cells, formats, times)
    return Table(names, cells, labels, titles, remarks=remarks, counts=counts)


def read_stata(path: Path, request: Request) -> Table:
    """Stata 13 and earlier do not state their encoding. Both libraries read it as Latin-1."""
    is_old = not re.search(rb"<release>(11[89]|1[2-9]\d)", first_bytes(path))
    about: Any = pyreadstat.read_dta(
        str(path), metadataonly=True, encoding="latin1" if is_old else None
    )[1]

    def decoded(text: str) -> str:
        if not is_old:
            return text
        return text.encode("latin1").decode(request.encoding or "cp1252", "replace")

    def read(names: list[str]) -> pd.DataFrame:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UnicodeWarning)
            frame = pd.read_stata(
                path,
                columns=[stored[name] for name in names],
                convert_categoricals=False,
                convert_dates=False,
            )
        for name in frame.select_dtypes(exclude="number") if request.encoding else ():
            frame[name] = frame[name].map(decoded, na_action="ignore")
        return frame.rename(columns=decoded)

    stored = {decoded(name): name for name in about.column_names}
    about.column_names = list(stored)
    each = about.column_names_to_labels.items()
    about.column_names_to_labels = {decoded(name): decoded(text or "") for name, text in each}
    about.original_variable_types = {
        name: about.original_variable_types[own] for name, own in stored.items()
    }
    about.variable_value_labels = {
        decoded(name): {code: decoded(label) for code, label in labels.items()}
        for name, labels in about.variable_value_labels.items()
    }
    return _table(about, request, read, _stata_times)


def _with(
    reader: Callable[..., Any], path: Path, request: Request, times: _Times, about: Any = None
) -> Table:
    def read(names: list[str]) -> pd.DataFrame:
        return reader(
            str(path),
            usecols=names,
            row_limit=limits.ROWS + 1,
            encoding=encoding,
            disable_datetime_conversion=True,
        )[0]

    encoding = request.encoding
    about = about or reader(str(path), metadataonly=True, encoding=encoding)[1]
    return _table(about, request, read, times)


def read_spss(path: Path, request: Request) -> Table:
    """Values that the file declares as missing are missing."""
    return _with(pyreadstat.read_sav, path, request, _spss_times)


def read_sas_transport(path: Path, request: Request) -> Table:
    return _with(pyreadstat.read_xport, path, request, _sas_times)


def _sas_formats(path: Path) -> tuple[dict[str, Any], list[str]]:
    """Each format's labels, from a catalogue beside the file; and a note if that is damaged."""
    beside = path.with_suffix(".sas7bcat"), path.with_name("formats.sas7bcat")
    if not (catalogue := next((file for file in beside if file.is_file()), None)):
        return {}, []
    try:
        formats = pyreadstat.read_sas7bcat(str(catalogue))[1].value_labels
        if not formats:
            raise ValueError("no formats were found in it")
    except Exception as error:  # damage shows as many kinds of error
        return {}, [
            f"The format catalogue {catalogue.name} cannot be read ({error}), so {path.name} is "
            "read without value labels. Check the treated level, and name any columns of "
            "category codes in --categorical."
        ]
    return {_format_name(name): labels for name, labels in formats.items()}, []


def read_sas(path: Path, request: Request) -> Table:
    reader = pyreadstat.read_sas7bdat
    about: Any = reader(str(path), metadataonly=True, encoding=request.encoding)[1]
    formats, notes = _sas_formats(path)
    about.variable_value_labels = {
        name: labels
        for name, written in about.original_variable_types.items()
        if written and (labels := formats.get(_format_name(written)))
    }
    return replace(_with(reader, path, request, _sas_times, about), notes=notes)
