"""Files as publishers and spreadsheets write them, which must be read without any argument."""

import datetime
import gzip

import numpy as np
import pandas as pd
import pytest

import bvarzoo as bz
from bvarzoo.data.reading import cells
from tests.data import file_formats as formats
from tests.data.file_formats import saved
from tests.data.test_misreads import ROWS, left_out, lines
from tests.data.test_reading import EXPECTED, PLAIN, assert_expected, read, with_dates

pytestmark = pytest.mark.filterwarnings("error::bvarzoo.DataWarning")

BODY = PLAIN.partition("\n")[2]


def dated(labels, **options):
    return read(lines("date,a", *(f"{d},{n % 5}.5" for n, d in enumerate(labels))), **options).index


@pytest.mark.parametrize("style", ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%Y%m%d", "%d-%b-%Y 17:30"])
def test_trading_days_keep_their_dates(style):
    days = pd.bdate_range("2021-03-01", periods=10).delete(4).to_period("D")
    assert dated(days.strftime(style)).equals(days)


def test_holidays_without_any_number_are_left_out_and_daily_files_join_on_their_days():
    days = pd.bdate_range("2021-03-01", periods=15, name="date")
    us = pd.DataFrame({"us": np.arange(15) / 2}, days)
    us.assign(us=us["us"].mask(days == days[3])).to_csv("us.csv", na_rep=".")
    us.drop(days[[3, 7]]).add_prefix("not ").to_csv("other.csv")
    found = bz.read(["us.csv", "other.csv"])
    assert found.index.equals(days.delete(3).to_period("D"))
    assert found.isna().sum().tolist() == [0, 1]
    assert "1 day without any number, such as 2021-03-04" in left_out(found)
    with pytest.raises(bz.DataError, match="no row for"):
        dated([*days.date, *(days + pd.Timedelta(weeks=9)).date])


@pytest.mark.parametrize(
    ("labels", "first"),
    [
        ("2015-W52|2015-W53|2016-W01", pd.Period("2015-12-21", "W")),
        ("2013w51|2013w52|2014w1", pd.Period("2013-12-16", "W")),
        ("W51 2013|W52 2013|W01 2014", pd.Period("2013-12-16", "W")),
        ("2021-07-11/2021-07-17|2021-07-18/2021-07-24", pd.Period("2021-07-17", "W-SAT")),
        ("1971y|1972y|1973y", pd.Period("1971")),
        ("1971 [YR1971]|1972 [YR1972]", pd.Period("1971")),
        ("FY2019|FY2020|FY2021", pd.Period("2019")),
        ("FY19|FY20", pd.Period("2019")),
        ("1998/99|1999/00|2000/01", pd.Period("1999")),
        ("2009-10|2010-11|2011-12", pd.Period("2010")),
        ("2018-2019|2019-2020", pd.Period("2019")),
        ("2019/20 Q4|2020/21 Q1", pd.Period("2020Q4")),
        ("2020年1月|2020年2月", pd.Period("2020-01")),
        ("2022-03-15 01:00|2022-03-16T23:10:05+09:00|2022-03-17 4:05 PM", pd.Period("2022-03-15")),
        ("3/30/2022 16:00:00|3/31/2022 16:00:00|4/1/2022 13:00:00", pd.Period("2022-03-30")),
    ],
)
def test_weeks_fiscal_years_and_times_of_day(labels, first):
    labels = labels.split("|")
    assert dated(labels).equals(pd.period_range(first, periods=len(labels)))


def test_weeks_that_another_rule_numbers_are_counted_back_from_the_last_with_a_warning():
    # 2015 has 53 ISO weeks, and 2016 has 52.
    for labels, last in [
        ("2015w51|2015w52|2016w1", "2016-01-04"),
        ("2016w53|2017w1", "2017-01-02"),
    ]:
        with pytest.warns(bz.DataWarning, match="not numbered as ISO weeks"):
            index = dated(labels.split("|"))
        assert index.equals(pd.period_range(end=last, periods=len(index), freq="W"))
    with pytest.raises(bz.DataError, match="no row for 2015-12-28"):
        dated(["2015-W51", "2015-W52", "2016-W01"])
    assert dated(["2013#51", "2013#52"], date_format="%G#%V")[0] == pd.Period("2013-12-16", "W")


def test_a_fiscal_calendar_comes_from_an_argument_or_a_heading_and_is_needed_to_join():
    assert dated(["2018/19", "2019/20"], frequency="Y-MAR")[0] == pd.Period("2019", "Y-MAR")
    assert read(PLAIN, frequency="Q-JUN").index[0] == pd.Period("1980Q1", "Q-JUN")
    saved(
        lines(
            "date,m", *(f"{date},1.5" for date in pd.period_range("2018-01", "2020-06", freq="M"))
        )
    )
    with pytest.raises(bz.DataError, match=r"fiscal years.*date \(Y-JUN\)"):
        bz.read(["data.csv", saved("year,debt\n2018/19,1\n2019/20,2\n", "debt.csv")])
    found = bz.read(["data.csv", saved("year (Y-MAR),debt\n2018/19,1\n2019/20,2\n", "debt.csv")])
    assert found["debt"].dropna().to_dict() == {pd.Period("2019-03"): 1, pd.Period("2020-03"): 2}


@pytest.mark.parametrize(
    ("header", "names"),
    [
        (",A.1,\n,output,short rate\n", ["output", "short rate"]),
        (",Output,\n,,Short\n,GDP,\n", ["GDP", "Short"]),
        ("date,US,UK\ndate,gdp,gdp\n", ["US", "UK"]),
        (",3,12\n", ["3", "12"]),
        ("Tenor,3M,12M\n", ["3M", "12M"]),
        ("", ["data_0", "data_1"]),
    ],
)
def test_names_over_several_rows_or_none(header, names):
    assert_expected(read(header + BODY).rename(columns=dict(zip(names, EXPECTED, strict=True))))


def test_a_heading_over_several_columns_joins_their_names_and_codes_still_choose():
    found = read(",US,,DE,\ndate,gdp,cpi,gdp,cpi\n1980Q1,1,2,3,4\n1980Q2,5,6,7,8\n")
    assert found.iloc[0].to_dict() == {"US gdp": 1, "US cpi": 2, "DE gdp": 3, "DE cpi": 4}
    assert read(",A.1,\n,output,short rate\n" + BODY, columns="A.1")["A.1"].iloc[0] == 1.5


def test_header_settles_whether_a_first_row_of_numbers_is_names():
    text = "3,6\n1.53,2.51\n1.61,2.42\n"
    assert read(text, header=1).to_dict("list") == {"3": [1.53, 1.61], "6": [2.51, 2.42]}
    assert read(",0,1\n0,4,2\n1,3,7\n").to_dict("list") == {"0": [4, 3], "1": [2, 7]}
    assert read(text, header=0)["data_1"].tolist() == [6, 2.51, 2.42]


@pytest.mark.parametrize(
    "top",
    [
        ",1980,,,,1981\n,Q2,Q3,Q4,Year,Q1\n",
        "Year,1980,1980,1980,1980,1981\nQuarter,II,III,IV,Total,I\n",
        ",Q2,Q3,Q4,Annual,Q1\n,1980,,,,1981\n",
    ],
)
def test_dates_over_two_rows(top):
    found = read(top + "a,1,2,3,99,4\n" + "b,5,6,7,99,8\n", frequency="Q")
    assert found.index.equals(pd.period_range("1980Q2", periods=4, freq="Q"))
    assert found.to_dict("list") == {"a": [1, 2, 3, 4], "b": [5, 6, 7, 8]}
    assert "1 row from 1980" in left_out(found)
    assert read(",1980,,1981\n,Nov,Dec,Jan\na,1,2,3\n").index[-1] == pd.Period("1981-01")


def test_dates_over_several_columns():
    calendar = read(
        ",1980,1981,1982\n" + lines(*(f"Q{q},{q},{q + 4},{q + 8}" for q in range(1, 5)))
    )
    assert calendar["value"].tolist() == list(range(1, 13))
    assert_expected(read(with_dates("1980,Q1|,Q2|,Q3").replace("date", ",")))
    rows = ["2020,2,28,1.5", "2020,2,29,2", "2020,3,1,4"]
    assert read(lines("year,month,day,a", *rows)).index[-1] == pd.Period("2020-03-01")
    rows = ["2013,51,1.5", "2013,52,2", "2014,1,4"]
    assert read(lines("Year,Week,a", *rows)).index[-1] == pd.Period("2013-12-30", "W")


def test_suffixes_and_publishers_marks():
    cells = {"12.8B": 12.8e9, "950": 950, "1.1K": 1100, "3M": 3e6, "$0.5tn": 5e11, "(2.5k)": -2500}
    cells |= {"7.5 @C": 7.5, "8 e|N": 8} | dict.fromkeys([": @C", ": m", ":|C", "[x]", "[c]", ".."])
    rows = [f"{1980 + n},{cell}" for n, cell in enumerate(cells)]
    found = read(lines("year,a", *rows))["a"]
    np.testing.assert_array_equal(found, np.array(list(cells.values()), float))
    tenors = [f"{tenor},{1980 + t},{t}.5" for tenor in ("3M", "6M") for t in range(3)]
    assert list(read(lines("tenor,year,value", *tenors))) == ["3M", "6M"]


def sdmx(geo, dates, updated):
    rows = [f"ESTAT:GDP(1.0),{updated},{geo},{d},{n}.5,A,2,6" for n, d in enumerate(dates)]
    names = "DATAFLOW,LAST UPDATE,geo,TIME_PERIOD,OBS_VALUE,OBS_STATUS,DECIMALS,UNIT_MULT"
    return saved(lines(names, *rows), f"{geo} download.csv")


@pytest.mark.parametrize("dates", [["2001", "2002", "2003"], ["2001-Q1", "2001-Q2", "2001-Q3"]])
def test_single_series_sdmx_files_alone_and_joined(dates):
    files = [sdmx("DE", dates, "21/12/23 23:00:00"), sdmx("FR", dates[1:], "22/12/23 11:00:00")]
    assert bz.read(files[0]).to_dict("list") == {"OBS_VALUE": [0.5, 1.5, 2.5]}
    found = bz.read(files)
    assert found.index[0] == pd.Period(dates[0])
    assert found.iloc[-1].to_dict() == {"DE": 2.5, "FR": 1.5}
    plain = [saved(PLAIN.replace("gdp", "value").replace("rate", n), f"{n}.csv") for n in "ab"]
    assert list(bz.read(plain)) == ["value,a", "a", "value,b", "b"]


def test_a_name_that_a_monthly_and_a_quarterly_file_share_is_the_monthly_series():
    months = [f"{m}/1/1980,{m}.5" for m in range(1, 10)]
    files = [
        saved(PLAIN.replace("rate\n", "rate\ntransform,5.0,2\n"), "qd.csv"),
        saved(lines("sasdate,rate", "Transform:,1.0", *months), "md.csv"),
    ]
    found = bz.read(files)
    assert found.count().to_dict() == {"gdp": 3, "rate": 9}
    assert found.attrs["transform"] == {"gdp": 5, "rate": 1}
    assert (
        "qd.csv: columns of a lower frequency than namesakes in another file: 'rate'"
        in left_out(found)
    )
    assert bz.read(files, columns=["rate,qd", "rate"]).count().tolist() == [2, 9]


def test_fred_md_and_fred_qd_join(shared):
    files = [shared / f"data/raw/2026-02-{kind}.csv" for kind in ("QD", "MD")]
    found = bz.read(files, columns=["GDPC1", "INDPRO"])
    assert found["INDPRO"].equals(bz.read(files[1], columns="INDPRO")["INDPRO"])
    assert found.loc["2025-12", "GDPC1"] == 24111.83


CONTENTS = {
    "a list": [["Table", "Title", "Rows"], [1, "Output", 30], [2, "Prices", 40], [3, "Rates", 12]],
    "with dates": [["Code", "From", "Count"]]
    + [[f"V{year}X", datetime.date(year, 1, 1), 30] for year in (1959, 1990, 1991, 2004)],
}


@pytest.mark.parametrize("contents", CONTENTS.values(), ids=CONTENTS)
def test_a_contents_sheet_is_passed_over(contents):
    assert_expected(bz.read(saved(formats.workbook({"First": contents, "Data": ROWS}))))


@pytest.mark.parametrize("packer", formats.PACKERS)
def test_packed_files(packer):
    for content in (PLAIN.encode(), formats.workbook({"Data": ROWS})):
        packed = formats.PACKERS[packer](content)
        assert_expected(bz.read(saved(packed, f"data.{packer}")))
        with pytest.raises(bz.DataError, match="not a readable workbook or archive"):
            bz.read(saved(packed[:-30], f"data.{packer}"))


def test_sheet_chooses_among_the_tables_of_a_zip():
    saved(formats.zipped({"a.csv": "x", "in/b.csv": PLAIN, "Metadata_a.csv": "x"}), "data.zip")
    with pytest.raises(bz.DataError, match=r"2 tables. Name one with sheet=.*'a.csv', 'in/b.csv'"):
        bz.read("data.zip")
    assert_expected(bz.read("data.zip", sheet="b.csv"))


def test_an_xls_that_is_xml_or_a_web_page():
    for content in (formats.xml_workbook({"Data": [[], *ROWS]}), formats.web_page(ROWS)):
        assert_expected(bz.read(saved(content, "data.xls")))
    merged = """<table><tr><th rowspan=2><th colspan=3>1980<tr><th>Q1<th>Q2<th>Q3
        <tr><td>gdp<td>1.5<td>&minus;2.25<td>1000<tr><td><b>rate</b><td>4<td>&nbsp;<td>6.125</table>"""
    assert_expected(read(merged))
    with pytest.raises(bz.DataError, match=r"'gdp' holds '1.5\^2'"):
        read(merged.replace("1.5", "1.5<sup>2</sup>"))
    with pytest.raises(bz.DataError, match=r"is XML or a web page.*as CSV"):
        read('<?xml version="1.0"?><message:GenericData/>')


def test_a_file_past_a_limit_is_refused_before_its_cells_are_made(monkeypatch):
    rows = [ROWS[0], *([f"{1000 + n}", 1.5, 2] for n in range(200))]
    files = [formats.text_table(rows, mark).encode() for mark in ", \t"]
    files += [formats.workbook({"Data": rows}), formats.xml_workbook({"Data": rows})]
    files += [formats.web_page(rows), formats.workbook({"Far": [*[[]] * 99, [""] * 9 + [1]]})]
    monkeypatch.setattr(cells, "MAX_CELLS", 500)
    monkeypatch.setattr(cells.Grid, "__new__", None)
    monkeypatch.setattr("python_calamine.CalamineWorkbook", None)
    for content in files:
        with pytest.raises(bz.DataError, match="past the limit"):
            bz.read(saved(content))
    monkeypatch.setattr(cells, "MAX_FILE_BYTES", 1000)
    with pytest.raises(bz.DataError, match="past the limit"):
        bz.read(saved(gzip.compress(b"0" * 2000)))


@pytest.mark.parametrize(
    "wrong",
    [{"encoding": 1252}, {"columns": 3}, {"sheet": 1.5}, {"date_format": 3}, {"header": "1"}],
)
def test_an_argument_of_the_wrong_type_is_named(wrong):
    with pytest.raises(bz.SpecificationError, match=f"{next(iter(wrong))} must be"):
        read(PLAIN, **wrong)
