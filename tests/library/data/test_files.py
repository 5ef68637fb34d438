"""Typed and compressed files give the values that they store."""

import bz2
import decimal
import gzip
import lzma
import uuid
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyreadstat
import pytest
from helpers import people, read
from pyarrow import feather, parquet

from gente import InputError
from gente._base import limits
from gente._base.spreadsheet import csv_bytes
from gente._data import roles
from gente._data.covariates import identifiers
from gente._readers.packed import unpacked

CLEAN = people(60).assign(y=lambda frame: (frame.y.round(2) + 2.005).round(3))
CSV = CLEAN.to_csv(index=False).encode()


def zipped(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)


WRITERS = {
    "csv": lambda frame, path: frame.to_csv(path, index=False),
    "txt": lambda frame, path: frame.to_csv(path, index=False, sep=";", decimal=","),
    **{
        f"tsv.{kind}": lambda frame, path: frame.to_csv(path, index=False, sep="\t")
        for kind in ("gz", "bz2", "xz", "zip")
    },
    "xlsx": lambda frame, path: frame.to_excel(path, index=False),
    "parquet": lambda frame, path: frame.to_parquet(path),
    "feather": lambda frame, path: frame.to_feather(path),
    "dta": lambda frame, path: frame.to_stata(path, write_index=False, version=118),
    "dta.gz": lambda frame, path: frame.to_stata(path, write_index=False),
    "sav": lambda frame, path: pyreadstat.write_sav(frame, str(path)),
    "zsav": lambda frame, path: pyreadstat.write_sav(frame, str(path), compress=True),
    "xpt": lambda frame, path: pyreadstat.write_xport(frame, str(path)),
}


@pytest.mark.parametrize("seed", range(2))
def test_one_random_table_gives_one_design_matrix_in_every_format(tmp_path, seed):
    rng = np.random.default_rng(seed)
    n = rng.integers(50, 90)
    real = (rng.normal(size=n) * 10.0 ** rng.integers(-2, 6)).round(rng.integers(3, 7))
    gappy = np.where(rng.random(n) < 0.2, np.nan, rng.integers(-5, 5, n))
    count, group, day = rng.poisson(2000, n), rng.choice([*"abc"], n), rng.integers(0, 20_000, n)
    frame = pd.DataFrame({"real": real, "gappy": gappy, "count": count, "group": group}).assign(
        day=pd.to_datetime(day, unit="D"), d=np.arange(n) % 2, y=rng.uniform(1, 9, n).round(3)
    )
    filled = np.where(np.isnan(gappy), np.nanmean(gappy), gappy)
    levels = [group == level for level in pd.unique(group)]
    expected = np.column_stack([real, filled, np.isnan(gappy), count, *levels, day, frame.y])
    for suffix, write in WRITERS.items():
        write(frame, path := tmp_path / f"table.{suffix}")
        data = read(path, "--covariates=real,gappy,count,group,day")
        found = np.column_stack([data.x, data.y])
        np.testing.assert_allclose(found, expected, rtol=1e-14, err_msg=suffix)


def workbook(tmp_path, frame, edit=lambda book: None, **options):
    frame.to_excel(path := tmp_path / "in.xlsx", index=False, **options)
    edit(book := openpyxl.load_workbook(path))
    book.save(path)
    return path


def arrow_file(tmp_path, write=parquet.write_table, **columns):
    write(pa.table(CLEAN.to_dict("list") | columns), path := tmp_path / "in.data")
    return path


def test_stored_numbers_are_not_parsed_beside_text(tmp_path):
    frame = CLEAN.astype({"y": object}).assign(dose=[f"{a},5" for a in CLEAN.age])
    frame.loc[:1, "y"] = ["NA", "2,25"]
    data = read(workbook(tmp_path, frame))
    np.testing.assert_array_equal(data.y, [np.nan, 2.25, *CLEAN.y[2:]])


@pytest.mark.parametrize("write", [parquet.write_table, feather.write_feather])
def test_decimals_are_numbers_and_unused_columns_cannot_interfere(tmp_path, write):
    unused = {
        "answers": ["1,2"] * 60,
        "tags": [[1, 2]] * 60,
        "until": pa.array([2**31 - 1] * 60, pa.date32()),
    }
    y = [decimal.Decimal(f"{value:.3f}") for value in CLEAN.y]
    path = arrow_file(tmp_path, write, y=y, **unused)
    for option in ("--covariates=age", "--exclude=answers,tags,until"):
        np.testing.assert_array_equal(read(path, option).y, CLEAN.y)


def test_unused_text_cannot_interfere(tmp_path, monkeypatch):
    frame = CLEAN.assign(answers="1,2", note="word " * 30_000)
    frame.to_csv(path := tmp_path / "in.csv", index=False)
    with pytest.raises(InputError, match=r"'y'.*--decimal"):
        read(path, "--covariates=answers")
    monkeypatch.setattr(limits, "COLUMNS", 4)
    np.testing.assert_array_equal(read(path, "--covariates=age").y, CLEAN.y)


LONG = [1234567890123456789 + 3 * i for i in range(60)]


@pytest.mark.parametrize(
    ("keys", "second"),
    [
        (pa.array([None, *LONG[1:]], pa.int64()), str(LONG[1])),
        (pa.array([None, *(10 * key for key in LONG[1:])], pa.uint64()), f"{LONG[1]}0"),
        (pa.array(map(decimal.Decimal, LONG), pa.decimal128(20, 0)), str(LONG[1])),
        (pa.array(map(str, LONG)), str(LONG[1])),
        (pa.array([uuid.UUID(int=key).bytes for key in LONG], pa.binary(16)), f"{LONG[1]:032x}"),
    ],
)
def test_long_identifiers_are_no_covariates_and_keep_every_digit(tmp_path, keys, second):
    path = arrow_file(tmp_path, account=keys)
    encoder = read(path).encoder
    assert encoder.set_aside == {"account": "an identifier"}
    sheet = roles.read_covariates(path, encoder, roles.Format())[0]
    assert csv_bytes(identifiers(sheet.table.cells, encoder)).decode().splitlines()[2] == second


def test_a_stored_index_is_read_once(tmp_path):
    frame = CLEAN.set_index("age", drop=False)
    for stored in (frame, frame.drop(columns="age"), CLEAN.sample(frac=1, random_state=0)):
        stored.to_parquet(tmp_path / "in.parquet")
        assert sorted(read(tmp_path / "in.parquet").encoder.names) == ["age", "income", "region"]


def test_formula_errors_are_named_with_their_cells(tmp_path):
    frame = CLEAN.astype({"y": object}).assign(unused="#REF!")
    frame.loc[[0, 1, 7], "y"] = ["#DIV/0!", "#DIV/0!", "=1+1"]
    data = read(workbook(tmp_path, frame), "--exclude=unused")
    said = " ".join(data.remarks)
    assert list(np.flatnonzero(np.isnan(data.y))) == [0, 1, 7]
    assert "#DIV/0! in 'E2', 'E3'; a formula with no saved value in 'E9'" in said
    assert "#REF!" not in said


def test_merged_cells_are_filled_and_hidden_sheets_passed_over(tmp_path):
    frame = CLEAN.sort_values("region", ignore_index=True)

    def edit(book):
        book.copy_worksheet(sheet := book.active).sheet_state = "hidden"
        sheet["A1"] = "A title"
        sheet.merge_cells("A1:E1")
        for cell in sheet[3]:  # a header that is two rows tall
            sheet.cell(2, cell.column, cell.value)
            sheet.merge_cells(f"{cell.column_letter}2:{cell.coordinate}")
        for rows in frame.groupby("region").indices.values():
            sheet.merge_cells(f"C{rows[0] + 4}:C{rows[-1] + 4}")

    data = read(workbook(tmp_path, frame, edit, startrow=2))
    np.testing.assert_array_equal(data.x[:, 2:], pd.get_dummies(frame.region))


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_limits_apply_to_unpacked_data_and_damage_is_named(tmp_path, monkeypatch, pack):
    (path := tmp_path / "in").write_bytes(pack(CSV)[:-9])
    with pytest.raises(InputError, match="cannot be read as a compressed file"):
        read(path)
    path.write_bytes(pack(CSV + b"\n" * 100_000))
    monkeypatch.setattr(limits, "FILE_BYTES", 50_000)
    with pytest.raises(InputError, match="unpacked, is over the limit"):
        read(path)


def test_a_strict_workbook(tmp_path):
    with zipfile.ZipFile(workbook(tmp_path, CLEAN)) as usual:
        members = {name: usual.read(name).decode() for name in usual.namelist()}
    for name, text in members.items():
        for part in ("spreadsheetml/2006/main", "officeDocument/2006/relationships"):
            strict = "purl.oclc.org/ooxml/" + part.replace("2006/", "")
            members[name] = text = text.replace(f"schemas.openxmlformats.org/{part}", strict)
    zipped(tmp_path / "strict.xlsx", members)
    np.testing.assert_array_equal(read(tmp_path / "strict.xlsx").y, CLEAN.y)


@pytest.mark.parametrize("version", [114, 117])
def test_an_old_stata_file_takes_the_stated_encoding(tmp_path, version):
    stored = "Київ".encode("cp1251").decode("latin1")
    frame = CLEAN.assign(region=CLEAN.region.replace("Zürich", stored), k=CLEAN.index % 3)
    labels = {"k": {0: "a", 1: "b", 2: stored}}
    frame.to_stata(tmp_path / "in.dta", write_index=False, version=version, value_labels=labels)
    headings = read(tmp_path / "in.dta", "--encoding=cp1251").encoder.headings
    assert {"region: Київ", "k: Київ"} <= set(headings)


@pytest.mark.skipif(not Path("/proc/self/fd").is_dir(), reason="needs Linux")
def test_an_unpacked_copy_has_no_name_that_could_outlive_the_process(tmp_path, monkeypatch):
    (tmp_path / "in.csv.gz").write_bytes(gzip.compress(CSV))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    with unpacked(tmp_path / "in.csv.gz") as (plain, suffix):
        assert (plain.read_bytes(), suffix, len(list(tmp_path.iterdir()))) == (CSV, ".csv", 1)


def test_a_zip_must_hold_one_file(tmp_path):
    zipped(path := tmp_path / "in.zip", {"a/": "", "a/in.csv": CSV, "__MACOSX/a/._in.csv": "x"})
    np.testing.assert_array_equal(read(path).y, CLEAN.y)
    zipped(path, {"in.csv": CSV, "other.csv": CSV})
    with pytest.raises(InputError, match=r"holds 2 files \('in.csv', 'other.csv'\)"):
        read(path)


def test_exported_missing_codes_and_full_width_text(tmp_path):
    frame = CLEAN.astype({"y": object, "d": object})
    frame.loc[0, "y"], frame.loc[1, "d"] = ".a", ".z"
    lines = frame.to_csv(index=False).splitlines()
    wide = str.maketrans({code: code + 0xFEE0 for code in range(0x2D, 0x7B)})
    lines[::2] = [line.translate(wide) for line in lines[::2]]
    (tmp_path / "in.csv").write_text("\n".join(lines), encoding="utf-8")
    data = read(tmp_path / "in.csv")
    np.testing.assert_array_equal(data.y, [np.nan, *CLEAN.y[2:]])
    np.testing.assert_array_equal(data.x[:, 0], CLEAN.age.drop(1))
    assert data.x.shape[1] == 5


DAYS = pd.Timestamp("2024-01-01") + pd.to_timedelta(np.arange(60) // 2 * 3, "D")


@pytest.mark.parametrize(
    "dates",
    [
        *(DAYS.strftime(form) for form in ("%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y")),
        *(DAYS.strftime(form) for form in ("%d%b%Y", "%B %d, %Y", "%Y/%m/%dT01:00+01:00")),
        DAYS.date,
        DAYS.tz_localize("UTC").tz_convert("Asia/Tokyo"),
    ],
)
def test_a_date_is_time(tmp_path, dates):
    path = arrow_file(tmp_path, day=pa.array(dates))
    expected = (DAYS - pd.Timestamp(0)).days
    np.testing.assert_array_equal(read(path, "--covariates=day").x[:, 0], expected)
    np.testing.assert_array_equal(read(path).x[:, -1], expected)


def test_the_order_of_day_and_month_is_learnt_or_refused(tmp_path):
    encoder = read(arrow_file(tmp_path, day=DAYS.strftime("%d/%m/%Y")), "--covariates=day").encoder
    found = encoder.encode(pd.DataFrame({"day": ["02/01/1970"]}))
    assert found == 1
    with pytest.raises(InputError, match="the day or the month may come first"):
        read(arrow_file(tmp_path, day=["01/02/2024", "03/04/2024"] * 30), "--covariates=day")


@pytest.mark.parametrize("spell", [int, "S{}".format, lambda i: LONG[0] + i])
def test_a_named_identifier_is_a_category_or_is_refused(tmp_path, spell):
    stores, rows = [spell(i % 20) for i in range(60)], [spell(i) for i in range(60)]
    path = arrow_file(tmp_path, store_id=stores, row_id=rows)
    np.testing.assert_array_equal(
        read(path, "--covariates=store_id").x, np.tile(np.eye(20), (3, 1))
    )
    with pytest.raises(InputError, match="'row_id' cannot be a covariate"):
        read(path, "--covariates=age,row_id")
    assert "'store_id' is set aside" in read(path, "--exclude=row_id").remarks[0]


def test_a_named_counter_is_a_number(tmp_path):
    data = read(arrow_file(tmp_path, week=range(60)), "--covariates=week")
    np.testing.assert_array_equal(data.x[:, 0], range(60))
