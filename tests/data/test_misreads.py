"""Each way in which a file could give other numbers or dates than it holds, in several shapes."""

import json
import warnings
from importlib.util import find_spec

import numpy as np
import pandas as pd
import pytest

import bvarzoo as bz
from bvarzoo.data.reading import layout
from tests.data import file_formats as formats
from tests.data.file_formats import saved
from tests.data.test_reading import EXPECTED, LONG, PLAIN, assert_expected, read

pytestmark = pytest.mark.filterwarnings("error::bvarzoo.DataWarning")

ROWS = [
    ["date", "gdp", "rate"],
    ["1980Q1", 1.5, 4],
    ["1980Q2", -2.25, ""],
    ["1980Q3", 1000, 6.125],
]


def lines(*rows):
    return "\n".join(rows) + "\n"


def left_out(frame):
    return " ".join(frame.attrs["left_out"])


@pytest.mark.parametrize("label", ["NA", "n/a", "#N/A", "-", "Oktober", "Q4", "IV"])
def test_a_first_or_last_row_with_a_spoilt_date_is_named(label):
    with pytest.raises(bz.DataError, match=f"line 5( has|:) '{label}' .*a date"):
        read(PLAIN + f"{label},5,5\n")
    with pytest.raises(bz.DataError, match=f"line 2( has|:) '{label}' .*a date"):
        read(PLAIN.replace("rate\n", f"rate\n{label},5,5\n"))
    for text in (f",1980Q1,1980Q2,{label}\na,1.5,2,3\n", f",{label},1980Q1,1980Q2\na,1.5,2,3\n"):
        with pytest.raises(bz.DataError, match=f"'{label}' among its dates"):
            read(text)


def test_numbers_under_an_unknown_word_are_left_out_with_a_warning_and_twice_are_refused():
    with pytest.warns(bz.DataWarning, match="row 'latest' have no date"):
        found = read(PLAIN + "latest,5,5\n")
    assert_expected(found)
    assert "line 5: 'latest'" in left_out(found)
    assert "have no date" in found.attrs["read"][0]
    with pytest.raises(bz.DataError, match="line 5 has 'latest' for a date"):
        read(PLAIN + "latest,5,5\nlatest,6,6\n")


QUARTERS = "2020Q4,2020Q3,2020Q2,2020Q1"


@pytest.mark.parametrize("label", ["latest", "21Q1?", ""])
@pytest.mark.parametrize("newest", [("1510", "95"), ("1510", ""), ("1 510", "NA")])
def test_counts_without_a_date_before_the_dated_columns_give_a_warning(label, newest):
    text = lines(
        f"name,{label},{QUARTERS}",
        f"jobs,{newest[0]},1500,1490,1470,1480",
        f"homes,{newest[1]},97,93,90,99",
    )
    with pytest.warns(bz.DataWarning, match="have no date, and are left out"):
        found = read(text)
    assert found.loc["2020Q4"].to_dict() == {"jobs": 1500, "homes": 97}


@pytest.mark.parametrize(
    ("label", "codes"), [("", (1, 2)), ("row", (1, 2)), ("NACE", (41, 62)), ("UNIT_MULT", (0, 0))]
)
def test_codes_before_the_dated_columns_give_no_warning(label, codes):
    text = lines(
        f"name,{label},{QUARTERS}", f"gdp,{codes[0]},1.5,0.4,2,3", f"cpi,{codes[1]},2.2,1,3,4"
    )
    assert read(text).loc["2020Q4"].to_dict() == {"gdp": 1.5, "cpi": 2.2}


@pytest.mark.parametrize("first", [[1], [1, 2], [1, 3, 4]])
def test_undated_counts_that_start_at_one_are_no_row_numbers(first):
    rows = [f"series {name},{count},1,4,2,3" for name, count in zip("abc", first, strict=False)]
    with pytest.warns(bz.DataWarning, match="column 'latest' have no date"):
        read(lines(f"name,latest,{QUARTERS}", *rows))


def test_counts_beside_months_are_not_taken_for_their_days():
    rows = ["Jun-99,5,1", "Jul-99,5,2", "Aug-99,4,2", "Sep-99,4,4", "Oct-99,3,2"]
    found = read(lines("Base year,2015", "when,strikes,rate", *rows))
    assert found["strikes"].tolist() == [5, 5, 4, 4, 3]
    assert found.index.equals(pd.period_range("1999-06", "1999-10", freq="M"))


@pytest.mark.parametrize(
    ("header", "dated"), [("Year,quarter", "{0.year},{0.quarter}"), ("date,year", "{0},{0.year}")]
)
@pytest.mark.parametrize("counts", [[9, 8, 12, 10, 11, 7, 9, 8], [4, 1, 2, 3, 2, 4, 1, 3]])
def test_a_year_in_a_title_does_not_make_counts_its_months_or_quarters(header, dated, counts):
    dates = pd.period_range("1996Q1", periods=8, freq="Q")
    rows = [f"{dated.format(date)},{count},1.5" for date, count in zip(dates, counts, strict=True)]
    found = read(lines("Base year,2015", f"{header},strikes,rate", *rows))
    assert found["strikes"].to_dict() == dict(zip(dates, counts, strict=True))


def test_flags_beside_fiscal_years_are_no_parts_of_them():
    rows = ["FY1982,P,55", "FY1983,E,63", "FY1984,E,45", "FY1985,P,32"]
    assert list(read(lines(",status,debt", "Unit,,%", *rows))) == ["debt"]


def test_a_spoilt_date_is_not_completed_from_a_column_of_years():
    rows = [f"1979 {month},1979,1.5" for month in ("October", "September", "August", "July")]
    with pytest.raises(bz.DataError, match="'Q3'"):
        read(lines("date,year,gdp", "Transform:,,5", *rows, "Q3,1979,2.5"))


def test_a_first_row_of_counts_without_a_date_serves_as_names_only_with_a_warning():
    rows = ["1997Q2,16,100", "1997Q3,4,104", "1997Q4,15,98"]
    with pytest.warns(bz.DataWarning, match="Line 1 is read as names.*header=1"):
        found = read(lines(",9,101", *rows))
    assert "line 1, which serve as names" in left_out(found)
    assert list(read(lines(",9,101", *rows), header=1)) == ["9", "101"]
    assert list(read(lines(",0,1", *rows))) == ["0", "1"]
    assert list(read(lines(",2,5", "1997Q2,2.1,4.9", "1997Q3,1.9,5.2"))) == ["2", "5"]


@pytest.mark.parametrize("order", [1, -1])
def test_bare_serial_days_across_the_top_are_refused_and_not_read_as_values(order):
    days = [36010, 36011, 36012, 36013, 36014, 36017, 36018][::order]
    rows = [["", "", *days], ["North", "sales", 40, 41, 39, 45, 44, 42, 43]]
    with pytest.raises(bz.DataError, match="not a date that can be read for sure"):
        bz.read(saved(formats.workbook({"Data": rows})))


DAYS = pd.period_range("1991-09-01", periods=6, freq="D")
SERIALS = range(33482, 33488)


def test_bare_serial_days_do_not_give_way_to_the_dates_of_publication():
    rows = [[serial, 1.5, str(day + 45)] for serial, day in zip(SERIALS, DAYS, strict=True)]
    with pytest.raises(bz.DataError, match="'33482' is not a date that can be read for sure"):
        bz.read(saved(formats.workbook({"Data": [["when", "rate", "released"], *rows]})))
    found = bz.read(saved(formats.workbook({"Data": [["date", "rate", "released"], *rows]})))
    assert found.index.equals(DAYS)


def test_a_second_column_of_the_same_serial_days_is_no_series():
    rows = [["date", "rate", "date", "price"], *([n, 1.5, n, 2.5] for n in SERIALS)]
    found = bz.read(saved(formats.workbook({"Data": rows})))
    assert list(found) == ["rate", "price"]
    assert found.index.equals(DAYS)


def test_decimal_commas_do_not_split_a_table_whose_tabs_could_part_a_date():
    rows = ["0\t1982\tApril\t2065,5", "1\t\tMay\t2005,5", "2\t\tJune\t1914,5", "3\t\tJuly\t1744,5"]
    found = read(lines("\tYear\tmonth\tgdp", *rows))
    assert found.loc["1982-05"].to_dict() == {"gdp": 2005.5}


def test_the_account_names_what_was_read_and_all_that_was_not():
    text = lines(
        "Base year,2015",
        "date,gdp,status,rate,other,year",
        "Weight,60,,40",
        "1979,7,A,7,7,1979",
        "1979Q4,1,A,2,3,1979",
        "1980Q1,1.5,A,-999,3.5,1980",
        "1980Q2,2.5,P,4,4.5,1980",
        "1980,8,A,8,8,1980",
        "Total,9,,9",
    )
    found = read(text, columns=["gdp", "rate"], na_values=[-999])
    assert json.loads(json.dumps(found.attrs)) == {
        "read": ["data.csv: 2 series, 3 quarters from 1979Q4 to 1980Q2."],
        "left_out": [
            "data.csv: titles, notes or totals on lines 1, 3, 9: 'Base year', 'Weight', 'Total'.",
            "data.csv: columns of text: 'status'.",
            "data.csv: series that were not chosen: 'other'.",
            "data.csv: columns of dates or row numbers: 'year'.",
            "data.csv: 2 rows from 1979 to 1980, which frequency='Y' reads.",
            "data.csv: 1 number listed in na_values.",
        ],
    }
    assert read(PLAIN).attrs["left_out"] == []


def test_values_from_before_the_more_frequent_series_start_are_accounted_for():
    found = bz.read([saved(PLAIN), saved("year,debt\n1978,6\n1979,7\n1980,8\n", "debt.csv")])
    assert found["debt"].dropna().tolist() == [8]
    assert "debt.csv: 2 values of 'debt' before 1980Q1" in left_out(found)


def test_each_series_of_a_mixed_table_has_its_own_frequency():
    text = lines(
        "date,q,m", "1980Q1,1.5,", "1980Q2,2.5,", *(f"1980M{m},,{m}.5" for m in range(1, 7))
    )
    assert read(text, columns="q")["q"].tolist() == [1.5, 2.5]
    assert read(text)["q"].dropna().to_dict() == {
        pd.Period("1980-03"): 1.5,
        pd.Period("1980-06"): 2.5,
    }


def test_a_header_that_names_only_some_tables_side_by_side_is_refused():
    with pytest.raises(bz.DataError, match="Name every column"):
        read("when,x,,\n" + OWN_DATES["repeated heading"], header=1)


def test_a_choice_between_two_columns_of_dates_is_a_warning():
    rows = [f"1980Q{q},{h},1980Q{q + h},{q}.{h}" for q in (1, 2) for h in (0, 1, 2)]
    with pytest.warns(bz.DataWarning, match="dated by 'target', which has more dates than 'date'"):
        found = read(lines("date,horizon,target,gdp", *rows))
    assert found.loc["1980Q4", "2"] == 2.2


def test_side_tables_do_not_take_the_main_dates():
    rows = ["2015,1.5,,2017,60,,mean,2", "2016,2.5,,2018,61", "2017,3.5", "2018,4.5"]
    found = read(lines("year,gdp,,year,debt,,Statistic,Result", *rows))
    assert found.loc["2018"].to_dict() == {"gdp": 4.5, "debt": 61}
    found = read(
        PLAIN.replace("rate\n", "rate,,Statistic,Result\n").replace(",4\n", ",4,,mean,9\n")
    )
    assert_expected(found)
    assert "side table: 'Statistic', 'Result'" in left_out(found)


def test_words_among_the_numbers_may_start_another_series():
    with pytest.warns(bz.DataWarning, match="Line 4 has 'b' among the numbers"):
        read(",a\n1980Q1,1\n1980Q2,2\n,b\n1980Q3,3\n")


def test_a_number_that_a_rule_forgets_refuses_the_file(monkeypatch):
    monkeypatch.setattr(layout, "_account_for_other_rows", lambda *_: None)
    with pytest.raises(bz.DataError, match=r"line 5 has the number 333.1, which belongs to no"):
        read(PLAIN + "Mean,333.1,5.1\n")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Year,Month,a\n2019,Nov,1\n2019,Dec,2\n2020,Jan,3\n2020,Fbr,4\n", "'2020: Fbr\\?' is not"),
        ("Year,Month,a\n2019,Nov,1\n2019,Dec,2\n2020,Jan,3\n2020,Feb-19,4\n", "Feb-19"),
        ("year,m,a\n2019,9,1\n2019,10,1\n2019,11,1\n2019,12,2\n2020,,3\n2020,,4\n", "mix freq"),
        ("Year,Month,a\n2019,Nov,1\n,Dec,2\n,Jan,3\n,Feb,4\n", "as in a fiscal year"),
        (",2019,,,\n,Q3,Q4,Q1,Q2\na,1,2,3,4\n", "as in a fiscal year"),
        ("Year,Q3,Q4,Q1,Q2\n2019,1,2,3,4\n2020,5,6,7,8\n", "fiscal year, which starts with 'Q3'"),
        (PLAIN + "date,rate,gdp\n1980Q4,1,2\n", "line 5 starts a table with other names"),
        (
            ",1980Q1,1980Q2\na,1,2\n,1990Q1,1990Q2\nb,3,4\n",
            "line 3 starts a table with other dates",
        ),
        (
            ",1980,1981,1982\na,1,2,4\n,1990,1991,1992\nb,3,4,9\n",
            "line 3 starts a table with other",
        ),
        (",a\n1980Q1,1\n1980Q2,2\n\n,b\n1980Q3,3\n", "line 5 starts a table with other names"),
        (",1980Q1,1980Q2\na,1,2\nAnnual,1979,1980\nb,3,4\n", "line 3 starts a table with other"),
        (lines("Year,Part,a", *(f"2019-20,Q{q},1" for q in (3, 4, 1, 2))), "fiscal year"),
        ("Datum\tBIP\n1980\t987\n1981\t1.012\n1982\t1.034\n", "'1.012' beside 987.*decimal="),
        ("date,a\n1980-01-31T23:00:00Z,1\n1980-02-29T23:00:00Z,2\n", "universal time"),
        ("date,a\n1980Q1,1.4\n1980Q2,1.5M\n1980Q3,1.6\n", "'1.5M'.*may be a flag"),
        ("3,6,12\n1.53,2.51,3.11\n1.61,2.42,3.27\n", "header=1 if it holds names, and header=0"),
    ],
)
def test_what_could_be_misread_is_refused(text, message):
    with pytest.raises(bz.DataError, match=message):
        read(text)


OWN_DATES = {
    "repeated heading": "date,a,date,b\n2001Q1,1.5,2001Q2,5\n2001Q2,2,2001Q3,6\n,,2001Q4,8\n",
    "dates last": "a,date,b,date\n1.5,2001Q1,5,2001Q2\n2,2001Q2,6,2001Q3\n,,8,2001Q4\n",
    "no headings": ",a,,,b\n2001Q1,1.5,,2001Q2,5\n2001Q2,2,,2001Q3,6\n,,,2001Q4,8",
    "tickers": "a,,b,\nDate,Last,Date,Last\n2001Q1,1.5,2001Q2,5\n2001Q2,2,2001Q3,6\n,,2001Q4,8",
    "in parts": "year,q,a,year,q,b\n2001,1,1.5,2001,2,5\n2001,2,2,2001,3,6\n,,,2001,4,8\n",
    "newest first": "date,a,b date,b\n2001Q2,2,2001Q4,8\n2001Q1,1.5,2001Q3,6\n,,2001Q2,5\n",
    "one after the other": "series,date,value\n"
    + lines("a,2001Q1,1.5", "a,2001Q2,2", "b,2001Q2,5", "b,2001Q3,6", "b,2001Q4,8"),
}


@pytest.mark.parametrize("text", OWN_DATES.values(), ids=OWN_DATES)
def test_each_series_keeps_its_own_dates(text):
    expected = {"a": [1.5, 2, np.nan, np.nan], "b": [np.nan, 5, 6, 8]}
    index = pd.period_range("2001Q1", periods=4, freq="Q", name="date")
    pd.testing.assert_frame_equal(read(text), pd.DataFrame(expected, index))


def test_series_with_their_own_dates_may_differ_in_frequency_and_release_dates_date_nothing():
    rows = [f"2001-{m:02},{m / 2}," + f"2001Q{m},{m * m}" * (m < 3) for m in range(1, 7)]
    found = read(lines("date,a,date,b", *rows))["b"].dropna()
    assert found.to_dict() == {pd.Period("2001-03"): 1, pd.Period("2001-06"): 4}
    rows = ["1980Q1,1.5,1980-04-28,4", "1980Q2,-2.25,1980-07-28,", "1980Q3,1e3,1980-10-28,6.125"]
    assert_expected(read(lines("date,gdp,release date,rate", *rows)))


@pytest.mark.parametrize("write", [formats.workbook, formats.xml_workbook])
def test_a_hidden_sheet_is_read_only_by_name(write):
    old = [["date", "old"], ["1970Q1", 1], ["1970Q2", 2], ["1970Q3", 4]]
    saved(write({"old": old, "Data": ROWS}, ["old"]), "data.xls")
    assert_expected(found := bz.read("data.xls"))
    assert "sheet 'Data'" in found.attrs["read"][0]
    assert "other sheets: 'old'" in left_out(found)
    assert bz.read("data.xls", sheet="old").equals(bz.read("data.xls", sheet=0))
    with pytest.raises(bz.DataError, match=r"no data on a visible sheet.*'old'"):
        bz.read(saved(write({"old": old, "Cover": [["Draft"]]}, ["old"])))


def test_a_mistake_on_the_first_sheet_of_data_does_not_lead_to_the_second():
    for first in ([*ROWS, ["1981Q3", 1, 2]], [*ROWS, ["1980Q4", "soon", 2]]):
        saved(formats.workbook({"US": first, "UK": ROWS}))
        with pytest.raises(bz.DataError, match="on the sheet 'US'; sheet= chooses another: 'UK'"):
            bz.read("data.csv")


@pytest.mark.parametrize("is_1904", [False, True])
@pytest.mark.parametrize("freq", ["D", "W-FRI", "M", "Y"])
def test_serials_count_from_the_workbooks_own_day(freq, is_1904):
    dates = pd.period_range("2001-01-01", periods=9, freq=freq)
    rows = [["date", "a"], *([date.end_time.date(), n / 4] for n, date in enumerate(dates))]
    saved(formats.workbook({"Data": rows}, is_1904=is_1904, are_dates_formatted=False))
    assert bz.read("data.csv").index.equals(dates)
    later = [["b date", "b"], *rows[3:]]
    both = [own + other for own, other in zip(rows, [*later, [], []], strict=True)]
    saved(formats.workbook({"Data": both}, is_1904=is_1904, are_dates_formatted=False))
    found = bz.read("data.csv")
    assert found.index.equals(dates)
    assert found["b"].dropna().equals(found["a"][2:])


def test_a_parquet_index_gives_dates_or_is_left_out():
    pytest.importorskip("pyarrow", reason="Parquet needs the extra of that name")
    values = pd.DataFrame({"a": [1.5, 3, 2, 7], "b": [4.0, 1, 5, 2]})
    years = pd.period_range("2000", periods=4, freq="Y")
    quarters = pd.period_range("2000Q3", periods=4, freq="Q")
    dated = values.assign(date=quarters.to_timestamp())
    for frame, index in [
        (values.set_axis(pd.RangeIndex(2000, 2004)), years),
        (values.set_axis(pd.Index([2000, 2001, 2002, 2003], name="year")), years),
        (values.set_axis([quarters.year.rename("year"), quarters.quarter.rename("q")]), quarters),
        (values.set_axis(quarters.asfreq("Q-MAR")), quarters.asfreq("Q-MAR")),
        (values.set_axis([3, 5, 9, 10]), pd.RangeIndex(4)),
        (dated.set_axis([7, 3, 9, 10]), quarters),
        (dated.set_axis(pd.RangeIndex(2000, 2004)), quarters),
        (dated.set_axis(pd.Index([7, 8, 9, 12], name="id")), quarters),
    ]:
        frame.to_parquet("data.parquet")
        found = bz.read("data.parquet")
        assert found.index.equals(index)
        assert found.to_dict("list") == values.to_dict("list")


@pytest.mark.parametrize(
    ("dates", "last"),
    [
        (["2021-06-26", "2021-07-03", "2021-07-10"], pd.Period("2021-07-10", "W-SAT")),
        (["30/06/2019", "30/06/2020", "30/06/2021"], pd.Period("2021", "Y-JUN")),
    ],
)
def test_days_end_their_own_weeks_and_years(dates, last):
    assert read(lines("date,a", *(f"{date},1.5" for date in dates))).index[-1] == last


def test_calendar_and_code_columns_are_no_series_unless_they_are_chosen():
    dates = pd.period_range("1999-11", periods=30, freq="M")
    table = pd.DataFrame({"date": dates.to_timestamp(), "m": np.arange(30) % 7 + 0.5, "floor": 0})
    spare = {
        "Year": dates.year,
        "month": dates.month,
        "qtr": dates.quarter,
        "stamp": dates.year * 100 + dates.month,
        "decimal": (dates.year + (dates.month - 1) / 12).to_numpy().round(3),
        "country_code": 111,
        "Unnamed: 0": np.arange(30) * 2 + 5,
    }
    found = read(table.assign(**spare).drop(columns="Year").to_csv(index=False))
    assert list(found) == ["m", "floor"]
    found = read(table.assign(Year=dates.year).to_csv(index=False), columns=["Year"])
    assert found["Year"].tolist() == dates.year.tolist()


@pytest.mark.parametrize("slip", ["GDP", "gdp.", "\uff47\uff44\uff50"])
def test_a_slip_in_the_key_of_a_long_table_is_a_warning(slip):
    with pytest.warns(bz.DataWarning, match="are read as two series"):
        read(LONG.replace("gdp,Output,1980Q2", f"{slip},Output,1980Q2"))
    assert list(read(LONG.replace("rate", slip))) == ["gdp", slip]


def test_a_panel_is_keyed_by_numeric_codes_and_its_codes_are_no_series():
    rows = [f"{code},{1980 + t},{code + t / 2}" for code in (111, 134) for t in range(3)]
    assert read(lines("ifs,year,gdp", *rows)).loc["1982"].to_dict() == {"111": 112, "134": 135}
    named = [f"{'US' if row < '12' else 'DE'},{row}" for row in rows]
    rows = [f"{1980 + t},{nace},{t}.5,{t}7" for nace in (10, 11) for t in range(3)]
    text = lines("year,nace,value,volume,unit", *(f"{row},EUR" for row in rows))
    assert list(read(text)) == ["10", "11"]
    assert read(text, columns="volume,11").iloc[:, 0].tolist() == [7, 17, 27]
    assert list(read("date,land,value,rate\n1980,DE,1.5,0\n1981,DE,2,0\n")) == ["value", "rate"]
    assert list(read(lines("land,ifs,year,gdp", *named))) == ["US", "DE"]


@pytest.mark.parametrize(
    ("name", "codec"),
    [
        (
            "無担保コールレート(オーバーナイト物)　月末値・パーセント表示の季節調整済み系列",
            "cp932",
        ),
        ("国内生产总值、按不变价格计算、经过季节调整的季度数据序列", "gbk"),
        ("國內生產毛額、按固定價格計算、經季節調整後的季度資料數列", "cp950"),
        ("실질 국내총생산 계절조정 분기별 자료와 소비자물가지수 상승률", "cp949"),
        ("Ακαθάριστο εγχώριο προϊόν σε σταθερές τιμές", "cp1253"),
        ("Größe réel \u2013 “año” in m² (€)", "cp1252"),
    ],
)
def test_long_names_in_any_code_page_come_back(name, codec):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bz.DataWarning)
        assert read(PLAIN.replace("gdp", name), codec).columns[0] == name


@pytest.mark.parametrize("codec", ["cp932", "gbk", "cp950", "euc_jp"])
@pytest.mark.parametrize("name", ["金利", "利率", "米", "GDP 成長"])
def test_a_short_name_comes_back_or_the_guess_is_a_warning(name, codec):
    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always")
        warnings.simplefilter("ignore", ResourceWarning)  # From earlier tests' files.
        found = read(PLAIN.replace("gdp", name), codec)
    assert found.columns[0] == name or "encoding=" in str(warned[0].message)
    np.testing.assert_array_equal(found, EXPECTED)
    assert read(PLAIN.replace("gdp", name), codec, encoding=codec).columns[0] == name


def test_every_reported_file_gives_its_right_result(shared):
    folder = shared / "faults/files"
    cases = json.loads((folder / "expected.json").read_text(encoding="utf-8"))
    assert len(cases) >= 28
    for name, case in cases.items():
        right, note = case["right"], case.get("note", "")
        if name.endswith(".py") or (name.endswith(".parquet") and not find_spec("pyarrow")):
            continue
        if "raises" in right:
            with pytest.raises(bz.DataError, match="line 29"):
                bz.read(folder / name)
        else:
            found = bz.read(folder / name)
            ends = len(found), str(found.index[0]), str(found.index[-1])
            assert ends == (right["rows"], right["start"], right["end"]), name
            assert "names will do" in note or list(found) == right["columns"], name
            rows = np.array([right["first_row"], right["last_row"]], float)
            np.testing.assert_array_equal(found.iloc[[0, -1]], rows, name)
