"""Files and frames as people have them give the clean file's numbers, or a clear refusal."""

import numpy as np
import pandas as pd
import pytest
from helpers import people, read

from gente import InputError
from gente._base import limits
from gente._data.inputs import Inputs
from gente._data.training import check_training
from gente._kinds.arms.fit import ArmsKind
from gente._readers.numbers import parse_numbers

CLEAN = people(60)
CSV = CLEAN.to_csv(index=False, lineterminator="\n")
X = CLEAN[["age", "income", "region"]]


def checked(*columns):
    return check_training(Inputs(*columns), ArmsKind())


def written(tmp_path, content):
    (tmp_path / "data.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    return tmp_path / "data.csv"


def assert_clean(data):
    regions = [CLEAN.region == region for region in CLEAN.region.unique()]
    np.testing.assert_array_equal(data.x, np.column_stack([CLEAN.age, CLEAN.income, *regions]))
    np.testing.assert_array_equal([data.y, data.treatment.values], [CLEAN.y, CLEAN.d])


def money(pattern, swap="", into=""):
    table = str.maketrans(swap, into)
    return CLEAN.assign(income=[pattern.format(v).translate(table) for v in CLEAN.income])


TEXTS = {
    "plain": CSV,
    "tabs": CSV.replace(",", "\t"),
    "utf-8 mark": CSV.encode("utf-8-sig"),
    "utf-16": CSV.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CSV.encode("utf-16-be"),
    "crlf": CSV.replace("\n", "\r\n"),
    "cr": CSV.replace("\n", "\r"),
    "decimal commas": CLEAN.to_csv(index=False, sep=";", decimal=","),
    "sep line": "sep=;\n" + CLEAN.to_csv(index=False, sep=";", decimal=","),
    "thousands": money("{:,.2f}").to_csv(index=False),
    "currency": money("${:,.2f}").to_csv(index=False),
    "thousands points": money("{:,.2f}", ",.", ".,").to_csv(index=False, sep=";", decimal=","),
    "thousands spaces": money("{:,.2f}", ",.", "\u202f,").to_csv(index=False, sep=";", decimal=","),
    "title": "Survey of 2020, wave 1, all regions, by age, in full, final\n,,,,\n\n" + CSV,
    "empty rows": CSV.replace("\n", "\n\n,,,,\n  \n", 9),
    "trailing delimiters": CSV.replace("\n", ",,\n"),
    "spaces": CSV.replace(",", " , "),
    "spaces around quotes": CLEAN.to_csv(index=False, quoting=1).replace('","', '" , "'),
    "utf-32": CSV.encode("utf-32"),
    "row names from R": CLEAN.to_csv(sep="\t", index_label=False),
    "questions and units": CSV.replace(
        "\n", "\nAge?,Income?,Where?,Group,Score\nyears,EUR,,,\n", 1
    ),
    "a total": CSV + "Total,2711000,,30,250\n",
    "lone quotation marks": CSV.replace("north", '"north', 1).replace("south", 'south"', 1),
    "a stray full stop": CSV.replace("north", "north.", 1),
    "letter case": CSV[:400].upper() + CSV[400:],
    "yes and no": CLEAN.assign(d=CLEAN.d.map({0: "No ", 1: " YES"})).to_csv(index=False),
    "true and false": CLEAN.astype({"d": bool}).to_csv(index=False),
    "1.0 and 0.0": CLEAN.astype({"d": float}).to_csv(index=False),
    "1,0 and 0,0": CLEAN.astype({"d": float}).to_csv(index=False, sep=";", decimal=","),
}


@pytest.mark.parametrize("kind", TEXTS)
def test_text_files(tmp_path, kind):
    assert_clean(read(written(tmp_path, TEXTS[kind])))


def test_windows_code_pages(tmp_path):
    data = read(written(tmp_path, CSV.encode("cp1252")))
    assert "Windows-1252" in data.remarks[0]
    assert_clean(data)
    assert "region: Zürich" in data.encoder.headings
    data = read(
        written(tmp_path, CSV.replace("Zürich", "Київ").encode("cp1251")), "--encoding=cp1251"
    )
    assert "region: Київ" in data.encoder.headings


def test_excel_stata_and_parquet(tmp_path):
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        pd.DataFrame({"Notes": ["not the data"]}).to_excel(book, sheet_name="About")
        CLEAN.to_excel(book, sheet_name="Data", index=False, startrow=3, startcol=1)
        book.sheets["Data"]["A1"] = "A title"
    CLEAN.astype({"region": "category"}).to_stata(
        tmp_path / "a.dta", write_index=False, version=118
    )
    CLEAN.to_parquet(tmp_path / "a.parquet")
    for name in ("a.xlsx", "a.dta", "a.parquet"):
        assert_clean(read(tmp_path / name))
        (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:900])
        with pytest.raises(InputError, match="cannot be read"):
            read(tmp_path / name)


def test_two_sheets_of_data_need_a_choice(tmp_path):
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        people(60, seed=1).to_excel(book, sheet_name="2019", index=False)
        CLEAN.to_excel(book, sheet_name="2020", index=False)
    with pytest.raises(InputError, match="--sheet"):
        read(tmp_path / "a.xlsx")
    assert_clean(read(tmp_path / "a.xlsx", "--sheet=2020"))


@pytest.mark.parametrize(
    ("texts", "values"),
    [
        (["1,234.5", "−2", "(3)", "1e3", "NA"], [1234.5, -2, -3, 1000, np.nan]),
        (["1.234,5", "0,25", "12 %"], [1234.5, 0.25, 0.12]),
        (["1.234", "2.500"], [1.234, 2.5]),
        (["TRUE", "false", ""], [1, 0, np.nan]),
        (["1,234,567", "1,000"], [1234567, 1000]),
    ],
)
def test_spellings_of_numbers(texts, values):
    np.testing.assert_array_equal(parse_numbers([pd.Series(texts)])[0], values)


def test_an_ambiguous_separator_is_not_guessed(tmp_path):
    whole = CLEAN.assign(income=[f"{v:,.0f}" for v in CLEAN.income], y=CLEAN.y.round().astype(int))
    for text in (whole.to_csv(index=False), whole.to_csv(index=False, sep=";").replace(",", ".")):
        with pytest.raises(InputError, match=r"'income'.*--decimal"):
            read(written(tmp_path, text))
    data = read(tmp_path / "data.csv", "--decimal=comma")
    np.testing.assert_array_equal(data.x[:, 1], CLEAN.income.round())


def changed(column, row, value):
    frame = CLEAN.astype({column: object})
    frame.loc[row, column] = value
    return frame.to_csv(index=False)


REFUSALS = {
    "'age' holds numbers with a unit": CLEAN.assign(age=[f"{a} years" for a in CLEAN.age]).to_csv(
        index=False
    ),
    "'gappy' is a copy of the outcome": CLEAN.assign(gappy=CLEAN.y[1:]).to_csv(index=False),
    "'income' is mostly numbers, but has 'unknown' at line 7": changed("income", 5, "unknown"),
    "'y' is mostly numbers, but has '<5' at line 2": changed("y", 0, "<5"),
    "'income' has '12,5' at line 7, whose decimal mark": changed("income", 5, "12,5"),
    "'age' has an infinite": changed("age", 5, "inf"),
    "'y' has an infinite": changed("y", 5, "-Inf"),
    "'d' is '2' in 1 of the rows": changed("d", 5, 2),
    "'d' has one arm only": CLEAN.assign(d=1).to_csv(index=False),
    "Too few rows in an arm: 'd' is '1' in 4": CLEAN.assign(d=1 * (CLEAN.index < 4)).to_csv(
        index=False
    ),
    "'1', '2'|'2', '1'. Say which": CLEAN.assign(d=CLEAN.d + 1).to_csv(index=False),
    "'y' is constant": CLEAN.assign(y=3).to_csv(index=False),
    "'cents' is a copy of the outcome": CLEAN.assign(cents=100 * CLEAN.y).to_csv(index=False),
    "'arm' is a copy of the treatment": CLEAN.assign(arm=CLEAN.d.map({0: "a", 1: "b"})).to_csv(
        index=False
    ),
    "More than one column is named 'age'": CSV.replace("income", "age"),
    "Line 62 of data.csv has 1 fields": CSV + "Source: a survey\n",
    "Line 2 of data.csv has 6 fields": CSV.replace("\n", "\n7,", 1),
    "broken quotation": CSV.replace("north", '"north"ern', 1),
    "'age' has '1,2' at line 2, which may be a decimal number or a list": CLEAN.assign(
        age=["1,2", "3", "2,3", "1"] * 15
    ).to_csv(index=False),
    "no rows": CSV.splitlines()[0],
    "no rows of data": "",
    "is not text": bytes(range(256)) * 4,
}


@pytest.mark.parametrize("message", REFUSALS)
def test_refusals_name_the_cause(tmp_path, message):
    with pytest.raises(InputError, match=message):
        read(written(tmp_path, REFUSALS[message]))


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ("--covariates=age,incme", "Did you mean 'income'"),
        ("--covariates=age,y", "outcome 'y' is among the covariates"),
        ("--covariates=D,age", "treatment 'd' is among the covariates"),
        ("--treated=maybe", "'maybe' is not in 'd'"),
    ],
)
def test_bad_options_are_named(tmp_path, option, message):
    with pytest.raises(InputError, match=message):
        read(written(tmp_path, CSV), option)


def test_any_two_labels_and_codes_as_categories(tmp_path):
    labelled = CLEAN.assign(d=CLEAN.d.map({0: "Placebo", 1: "Drug"}))
    labelled["region"] = CLEAN.region.map({"north": "1", "south": "2", "Zürich": "3+"})
    path = written(tmp_path, labelled.to_csv(index=False))
    assert_clean(read(path, "--treated= drug", "--categorical=region"))


def test_useless_columns_are_set_aside_with_a_notice():
    extra = {
        "same": 1,
        "blank": np.nan,
        "again": X.age,
        "counter": np.arange(60),
        "gappy_counter": np.arange(60) * 3,
        "hhid": np.arange(60)[::-1] ** 2,
        "sparse_name": [f"Q{i}" if i % 3 else "" for i in range(60)],
        "person_id": np.arange(60) ** 2,
        "name": [f"P{i}" for i in range(60)],
        "nearly_empty": [1234.5] + [np.nan] * 59,
    }
    data = checked(CLEAN.y, CLEAN.d, X.assign(**extra))
    assert_clean(data)
    assert [remark.split("'")[1] for remark in data.remarks] == list(extra)


def test_similar_codes_stay_apart_and_nested_values_are_refused():
    codes = pd.Categorical(["1.1", "1.10", "01", "1"] * 15)
    assert (checked(CLEAN.y, CLEAN.d, pd.DataFrame({"code": codes}))).x.shape == (
        60,
        4,
    )
    with pytest.raises(InputError, match="'tags' holds lists"):
        checked(CLEAN.y, CLEAN.d, X.assign(tags=[["a"]] * 60))


def test_missing_values():
    frame = CLEAN.astype({"d": float})
    frame.loc[0, "y"] = frame.loc[1, "d"] = frame.loc[2, "income"] = frame.loc[3, "region"] = None
    data = checked(frame.y, frame.d, frame[X.columns])
    assert "1 of 60 rows" in data.remarks[0]
    x = pd.DataFrame(data.x, CLEAN.index.drop(1), data.encoder.headings)
    assert x.loc[2, "income"] == pytest.approx(CLEAN.income.drop([1, 2]).mean())
    assert [list(x.index[x[f"{name}: missing"] == 1]) for name in ("income", "region")] == [
        [2],
        [3],
    ]


def test_rows_that_may_not_match_are_refused():
    with pytest.raises(InputError, match="indexes of Y and X disagree"):
        checked(CLEAN.y, CLEAN.d, X[::-1])
    with pytest.raises(InputError, match="T has 59"):
        checked(CLEAN.y.to_numpy(), CLEAN.d.to_numpy()[1:], X)


@pytest.mark.parametrize("limit", ["ROWS", "COLUMNS", "CATEGORIES", "CELLS", "FILE_BYTES"])
def test_limits(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(InputError, match="limit"):
        read(written(tmp_path, CSV))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_too_many_values_are_refused_before_the_file_is_held(tmp_path, monkeypatch, encoding):
    path = written(tmp_path, CSV.encode(encoding))
    monkeypatch.setattr(limits, "CELLS", 200)
    assert len(read(path, "--covariates=age").y) == 60
    monkeypatch.delattr("pathlib.Path.read_bytes")
    with pytest.raises(InputError, match="60 rows × 5 columns is over the limit"):
        read(path)


def test_na_among_words_is_a_stratum_and_an_inherited_name_is_no_leak(tmp_path):
    frame = CLEAN.assign(market=["NA", "EU", "APAC"] * 20)
    data = read(written(tmp_path, frame.to_csv(index=False)), "--strata=market")
    assert list(data.sites.codes) == [0, 1, 2] * 20
    assert_clean(checked(CLEAN.y.rename("age"), CLEAN.d, X))


def test_only_rows_of_data_count_towards_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr("gente._base.limits.ROWS", 40)
    rows = [f'{i},{i % 2},"two\nlines"\n,,\n' for i in range(41)]
    (tmp_path / "in.csv").write_text("".join(["A title\ny,d,note\n", *rows[:40]]))
    assert len(read(tmp_path / "in.csv", "--exclude=note").y) == 40
    (tmp_path / "in.csv").write_text("".join(["y,d,note\n", *rows]))
    with pytest.raises(InputError, match="more than 40 rows"):
        read(tmp_path / "in.csv")


def test_columns_that_are_read_together_keep_their_own_kinds(tmp_path):
    rows = [
        f"{i},{i % 2},{i % 3 == 0},{['true', 'maybe'][i % 5 == 0]},{i * i}%\n" for i in range(30)
    ]
    (tmp_path / "in.csv").write_text("".join(["y,d,flag,answer,share\n", *rows]))
    data = read(tmp_path / "in.csv")
    assert data.encoder.headings == ["flag", "answer: true", "share"]
    assert data.x[3].tolist() == [1, 1, 0.09]


@pytest.mark.parametrize("last", ["Zurich", "Zürich"])
def test_a_long_file_that_is_nearly_all_ascii_gets_no_notice_of_its_encoding(tmp_path, last):
    places = ["2) $100 - $200"] * 20_000 + [last] * 3
    frame = pd.DataFrame({"y": np.arange(len(places)) % 7, "place": places})
    frame.assign(d=frame.index % 2).to_csv(tmp_path / "in.csv", index=False)
    data = read(tmp_path / "in.csv")
    assert not data.remarks and last in data.encoder.columns[0].spellings
