"""Dates and durations become the right number of days, and a bad date spoils only itself."""

import datetime
import re
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyreadstat
import pytest
from pyarrow import feather, parquet

from gente import DataWarning, InputError
from gente._data import roles
from gente._data.columns import Categorical, Numeric, Time
from gente._data.covariates import Hints, learn_encoder
from gente._data.encoder import Encoder
from gente._readers import numbers
from gente._readers.arrow import as_column
from gente._readers.files import read_file
from gente._readers.table import Request

pytestmark = pytest.mark.filterwarnings("error")

HOURS = np.array([8.5, 0, 24, 49.5, -1.25, -30, 2400, np.nan])
DAY = 19_753  # 31 January 2024, in days since 1970
LAST_DAY = 2_932_896  # 31 December 9999
SPSS_1970, SAS_1970, EXCEL_1970 = 141_428, 3653, 25_569  # in days since each one's origin
# Columns `wait` (HOURS as [h]:mm), `t` (DAY, day 1e9 and LAST_DAY as dates) and `x` (0 to 7).
XLS = Path(__file__).with_name("times.xls")


def column(path, name="t", note=None):
    sheet = read_file(path, Request([name], lambda _: True), None)
    values, notes = sheet.stored(name), sheet.table.notes
    assert re.search(note, notes[0]) if note else notes == []
    return values


def encoded(values):
    """As a covariate that is named in --covariates, with its missing values restored."""
    frame = pd.concat([values] * 3).to_frame()
    (covariate,) = learn_encoder(frame, True, Hints(frozenset(frame)))[0].columns
    return covariate.values(values)


def written(folder, suffix, values, shown):
    """A file whose column `t` stores these numbers under the format or Arrow type `shown`."""
    path, frame = folder / f"in.{suffix}", pd.DataFrame({"t": values, "x": range(len(values))})
    if suffix == "xlsx":
        book = openpyxl.Workbook()
        book.active.append(["t", "x"])
        for x, value in enumerate(values):
            book.active.append([None if np.isnan(value) else value, x])
            book.active.cell(x + 2, 1).number_format = shown
        book.save(path)
    elif suffix in ("parquet", "feather"):
        counts = pa.array(frame.t).cast(f"int{shown.bit_width}")
        write = parquet.write_table if suffix == "parquet" else feather.write_feather
        write(pa.table({"t": counts.cast(shown), "x": frame.x}), path)
    else:
        write = getattr(pyreadstat, "write_" + suffix.replace("xpt", "xport"))
        write(frame.astype(float), str(path), variable_format={"t": shown})
    return path


@pytest.mark.parametrize(
    ("suffix", "shown", "per_hour"),
    [
        *(("sav", shown, 3600) for shown in ("TIME8", "TIME5", "TIME11.2", "DTIME11")),
        *(("xpt", shown, 3600) for shown in ("TIME8.", "TIME12.2", "HHMM5.", "TOD8.", "E8601TM")),
        *(("xlsx", shown, 1 / 24) for shown in ("[h]:mm", "[mm]:ss", "h:mm", "d hh:mm:ss")),
        ("parquet", pa.duration("s"), 3600),
        ("feather", pa.duration("ns"), 3600e9),
    ],
)
def test_a_duration_is_in_days_and_does_not_wrap(tmp_path, suffix, shown, per_hour):
    found = encoded(column(written(tmp_path, suffix, HOURS * per_hour, shown)))
    np.testing.assert_allclose(found, HOURS / 24)


@pytest.mark.parametrize(
    ("suffix", "shown", "per_hour", "expected"),
    [
        ("sav", "MTIME8", 3600, 3600 * HOURS),
        ("xpt", "MMSS8.", 3600, 3600 * HOURS),
        ("xpt", "HOUR5.", 3600, 3600 * HOURS),
        ("dta", "%tcHH:MM", 3600e3, HOURS / 24 - SAS_1970),
    ],
)
def test_other_durations_keep_the_scale_of_saved_models(
    tmp_path, suffix, shown, per_hour, expected
):
    found = encoded(column(written(tmp_path, suffix, HOURS * per_hour, shown)))
    np.testing.assert_allclose(found, expected, rtol=1e-12)


def test_an_xls_duration_has_one_origin_at_any_length():
    np.testing.assert_allclose(encoded(column(XLS, "wait")), HOURS / 24 - 25_568, rtol=1e-12)


def test_a_saved_model_knows_a_time_of_day_beside_a_long_duration(tmp_path):
    times = column(written(tmp_path, "sav", [8.5 * 3600, 49.5 * 3600], "TIME8"))
    assert Time("t", 0.5, False, None, None).encode(times).tolist() == [[8.5 / 24], [49.5 / 24]]
    shifts = Categorical("t", ["01:30:00", "08:30:00"], ["01:30:00", "08:30:00"], [0.5, 0.5])
    assert shifts.places(times) == [1, -1]


def test_a_saved_model_that_took_months_as_numbers_still_gets_numbers(tmp_path):
    encoder = Encoder(["t"], True, [Numeric("t", 0, False, None)], {})
    path = written(tmp_path, "xpt", [91, 121], "MONYY7.")
    assert list(roles.read_covariates(path, encoder, roles.Format())[1].t) == [91, 121]


def test_a_datetime_under_a_clock_format(tmp_path):
    sas = written(tmp_path, "xpt", 86_400 * (SAS_1970 + DAY + np.array([0.25, 1.5])), "TOD8.")
    assert list(encoded(column(sas))) == [0.25, 0.5]
    excel = written(tmp_path, "xlsx", EXCEL_1970 + DAY + np.array([0.25, 1.5]), "h:mm")
    assert list(encoded(column(excel))) == [DAY + 0.25, DAY + 1.5]


def test_a_date_is_no_number_with_a_unit_as_older_pandas_anchors_the_pattern():
    anchored = re.compile(f"^{numbers._WITH_UNIT}$")
    texts = "2024-01-31", "31/01/2024", "45 years", "usd 1200"
    assert [text for text in texts if anchored.search(text)] == ["45 years", "usd 1200"]


def test_a_duration_in_text_is_not_taken_for_a_time_of_day():
    with pytest.raises(InputError, match="'t' must hold dates, but has '49:30:00'"):
        Time("t", 0.5, False, None, None).encode(pd.Series(["49:30:00"], name="t"))


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("suffix", "shown", "origin", "per_day"),
    [
        *(("sav", shown, SPSS_1970, 86_400) for shown in ("DATE11", "ADATE10", "DATETIME20")),
        *(("xpt", shown, SAS_1970, 1) for shown in ("DATE9.", "YYMMDD10.")),
        *(("xpt", shown, SAS_1970, 86_400) for shown in ("DATETIME20.", "DTDATE9.")),
        ("dta", "%td", SAS_1970, 1),
        ("dta", "%tc", SAS_1970, 86_400e3),
        ("xlsx", "yyyy-mm-dd", EXCEL_1970, 1),
        ("parquet", pa.date32(), 0, 1),
        ("parquet", pa.timestamp("ms", "Asia/Tokyo"), 0, 86_400e3),
        ("feather", pa.date64(), 0, 86_400e3),
    ],
)
def test_a_date_out_of_range_is_missing(tmp_path, suffix, shown, origin, per_day, sign):
    counts = per_day * (origin + np.array([DAY, sign * 1e7, LAST_DAY, np.nan]))
    path = written(tmp_path, suffix, counts, shown)
    assert list(column(path, "x")) == [0, 1, 2, 3]
    dates = column(path, note="'t' has .*out of range.*(at row 2|in 'A3')")
    np.testing.assert_array_equal(encoded(dates), [DAY, np.nan, LAST_DAY, np.nan])


def test_an_xls_date_out_of_range_is_missing():
    assert list(column(XLS, "x")) == list(range(8))
    dates = column(XLS, note="'t' has .*a date out of range in 'B3'")
    np.testing.assert_array_equal(encoded(dates)[:3], [DAY, np.nan, LAST_DAY])


def test_an_arrow_date_out_of_range_is_missing_in_python_too():
    with pytest.warns(DataWarning, match="'t' has .*out of range in 1 of 2 rows"):
        dates = as_column(pa.array([DAY, 2**31 - 1], pa.date32()), "t")
    assert list(dates) == [datetime.date(2024, 1, 31), None]


def test_a_spark_timestamp_in_the_year_9999_is_kept(tmp_path):
    table = pa.table({"t": pa.array([DAY, LAST_DAY], pa.date32()).cast(pa.timestamp("us"))})
    parquet.write_table(table, path := tmp_path / "in", use_deprecated_int96_timestamps=True)
    assert list(encoded(column(path))) == [DAY, LAST_DAY]


@pytest.mark.parametrize(
    ("suffix", "shown", "count", "expected"),
    [
        ("dta", "%tw", 64 * 52 + 51, "2024-12-23"),
        ("dta", "%tm", -1, "1959-12-01"),
        ("dta", "%tq", 64 * 4 + 1, "2024-04-01"),
        ("dta", "%th", 64 * 2 + 1, "2024-07-01"),
        ("dta", "%ty", 2024, "2024-01-01"),
        *(("sav", shown, 86_400 * (SPSS_1970 + 90), "1970-04-01") for shown in ("MOYR8", "QYR8")),
        *(("xpt", shown, 91, "1960-04-01") for shown in ("MONYY7.", "YYQ6.", "YYMMN6.")),
        ("sav", "DATETIME23.2", 86_400 * SPSS_1970 + 1.25, "1970-01-01 00:00:01.25"),
        ("xpt", "DATETIME22.2", -1.25, "1959-12-31 23:59:58.75"),
    ],
)
def test_periods_and_fractions_of_a_second(tmp_path, suffix, shown, count, expected):
    dates = column(written(tmp_path, suffix, [count, 1e30], shown), note="out of range in 1 of 2")
    assert list(map(pd.Timestamp, dates.dropna())) == [pd.Timestamp(expected)]
