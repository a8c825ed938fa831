import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest

import bvarzoo as bz
from bvarzoo.data import cells

EXPECTED = pd.DataFrame(
    {"gdp": [1.5, -2.25, 1000.0], "rate": [4.0, np.nan, 6.125]},
    pd.period_range("1980Q1", periods=3, freq="Q", name="date"),
)
PLAIN = "date,gdp,rate\n1980Q1,1.5,4\n1980Q2,-2.25,\n1980Q3,1e3,6.125\n"


@pytest.fixture
def read(tmp_path):
    def read_text(text, codec="utf-8", **options):
        (tmp_path / "data.csv").write_bytes(text.encode(codec))
        return bz.read(tmp_path / "data.csv", **options)

    return read_text


def with_dates(dates):
    first, second, third = dates.split("|")
    return PLAIN.replace("1980Q1", first).replace("1980Q2", second).replace("1980Q3", third)


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        "\ufeff" + PLAIN.replace("\n", "\r\n"),
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", ";").replace(".", ","),
        PLAIN.replace(",", " , ").replace("-", "\u2212"),
        PLAIN.replace("\n", ",\n\n"),
        PLAIN.replace("25,\n", "25,NA\n").replace("date", ""),
        "gdp,when,rate\n1000,1980Q3,6.125\n-2.25,1980Q2,.\n1.5,1980Q1,4\n",
        with_dates("1980-01-01|1980-04-01|1980-07-01"),
        with_dates("1980-03-31|1980-06-30|1980-09-30"),
        with_dates("1980 Q1|1980-Q2|Q3 1980"),
        with_dates("1980-01|1980-04|1980-07"),
        with_dates("1/1/1980|4/1/1980|7/1/1980"),
        with_dates("01.01.1980|01.04.1980|01.07.1980"),
    ],
)
def test_ordinary_spellings_give_the_same_table(read, text):
    pd.testing.assert_frame_equal(read(text), EXPECTED)


def test_encodings_are_detected_by_their_mark_or_named(read):
    text = PLAIN.replace("gdp", "växt")
    assert (
        read(text, "utf-16").columns[0]
        == read(text, "cp1252", encoding="cp1252").columns[0]
        == "växt"
    )
    with pytest.raises(bz.DataError, match="encoding="):
        read(text, "cp1252")


@pytest.mark.parametrize(
    ("dates", "first"),
    [
        ("1980|1981|1982", "1980"),
        ("1980M11|1980M12|1981M01", "1980-11"),
        ("Nov 1980|December 1980|Jan 1981", "1980-11"),
        ("1980-12-31|1981-12-31|1982-12-31", "1980"),
    ],
)
def test_other_frequencies(read, dates, first):
    assert read(with_dates(dates)).index[0] == pd.Period(first)


def test_a_file_without_dates_counts_its_rows(read):
    for text in ("a,b\n1.5,2\n3,1\n2,7\n", ",a,b\n1,1.5,2\n2,3,1\n3,2,7\n"):
        assert read(text).to_dict() == {"a": {0: 1.5, 1: 3, 2: 2}, "b": {0: 2, 1: 1, 2: 7}}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no data"),
        (PLAIN.split("\n", 1)[1], "starts with data"),
        ("US data\n" + PLAIN, "line 2 has 3 cells"),
        ("US data,,\n" + PLAIN, "title rows"),
        (PLAIN.replace("rate\n", "rate\n,bn,%\n"), "line 2 has no date"),
        (PLAIN + "1980Q4,1\n", "line 5 has 2 cells"),
        (PLAIN.replace("rate", "gdp"), "two columns called 'gdp'"),
        (PLAIN.replace("1980Q3", "1980Q4"), "no row for 1980Q3"),
        (PLAIN.replace("1980Q3", "1980Q2"), "1980Q2 appears twice"),
        (PLAIN.replace("1980Q3", "1980"), "mix frequencies"),
        (PLAIN.replace("1.5", "high"), "'gdp' holds 'high' in 1980Q1"),
        (PLAIN.replace("1e3", '"1,000"'), "'1,000' in 1980Q3"),
        ("date;a\n1980Q1;1,250\n1980Q2;2,500\n", "'1,250'"),
        ("date;a\n1980Q1;1,5\n1980Q2;2.500\n", "'2.500'"),
        (with_dates("1980.0|1980.25|1980.5"), "not a date"),
        (with_dates("1/4/1980|1/4/1981|1/4/1982"), "day or the month"),
        ("t,a\n29221,1\n29312,2\n29403,5\n29495,3\n29587,4\n", "not a date"),
    ],
)
def test_what_cannot_be_read_for_sure_is_named(read, text, message):
    with pytest.raises(bz.DataError, match=message):
        read(text)


def test_columns_are_chosen_in_order_and_the_rest_may_hold_anything(read):
    text = "date,gdp,note,rate\n1980Q1,1,revised,2\n1980Q2,3,,4\n"
    assert read(text, columns=["rate", "gdp"]).to_dict("list") == {"rate": [2, 4], "gdp": [1, 3]}
    with pytest.raises(bz.DataError, match="Did you mean 'gdp'"):
        read(text, columns=["GDP"])


def test_a_workbook_by_sheet(tmp_path):
    workbook = openpyxl.Workbook()
    sheet = workbook.create_sheet("series")
    sheet.append(["date", "gdp", "rate"])
    for month, row in zip((1, 4, 7), [(1.5, 4), (-2.25, None), (1000, "6.125")], strict=True):
        sheet.append([datetime.date(1980, month, 1), *row])
    workbook.save("data.xlsx")
    for chosen in ("series", 1):
        pd.testing.assert_frame_equal(bz.read("data.xlsx", sheet=chosen), EXPECTED)
    with pytest.raises(bz.DataError, match="Did you mean 'series'"):
        bz.read("data.xlsx", sheet="serie")
    (tmp_path / "cut.xlsx").write_bytes((tmp_path / "data.xlsx").read_bytes()[:500])
    with pytest.raises(bz.DataError, match="not a readable workbook"):
        bz.read("cut.xlsx")


def test_a_missing_or_oversized_file_is_refused(read, monkeypatch):
    with pytest.raises(bz.DataError, match="no file"):
        bz.read("absent.csv")
    monkeypatch.setattr(cells, "MAX_FILE_BYTES", 10)
    with pytest.raises(bz.DataError, match="past the limit"):
        read(PLAIN)


def test_every_clean_outside_file_reads_as_pandas_reads_it(shared):
    paths = [path for path in (shared / "data").glob("*.csv") if "codes" not in path.name]
    assert paths
    for path in paths:
        expected = pd.read_csv(path, index_col=0, parse_dates=True)
        table = bz.read(path)
        np.testing.assert_allclose(table, expected, rtol=1e-12)
        assert (table.index.to_timestamp() == expected.index).all()
