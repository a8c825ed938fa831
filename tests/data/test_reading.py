import datetime
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr

import bvarzoo as bz
from bvarzoo.data.reading import cells
from bvarzoo.data.sample import Sample

EXPECTED = pd.DataFrame(
    {"gdp": [1.5, -2.25, 1000.0], "rate": [4.0, np.nan, 6.125]},
    pd.period_range("1980Q1", periods=3, freq="Q", name="date"),
)
PLAIN = "date,gdp,rate\n1980Q1,1.5,4\n1980Q2,-2.25,\n1980Q3,1e3,6.125\n"
GERMAN = PLAIN.replace(",", ";").replace(".", ",")
LONG = """area,series,name,date,value,status
US,gdp,Output,1980Q1,1.5,A
US,rate,Interest,1980Q1,4,A
US,gdp,Output,1980Q2,-2.25,P
US,gdp,Output,1980Q3,1000,A
US,rate,Interest,1980Q3,6.125,P
"""


def read(text, codec="utf-8", **options):
    Path("data.csv").write_bytes(text.encode(codec))
    return bz.read("data.csv", **options)


def with_dates(dates):
    first, second, third = dates.split("|")
    return PLAIN.replace("1980Q1", first).replace("1980Q2", second).replace("1980Q3", third)


def assert_expected(found):
    pd.testing.assert_frame_equal(found, EXPECTED)


SAME = {
    "mark and Windows lines": "\ufeff" + PLAIN.replace("\n", "\r\n"),
    "old Mac lines": PLAIN.replace("\n", "\r"),
    "tabs": PLAIN.replace(",", "\t"),
    "spaces": PLAIN.replace(",\n", ",NA\n").replace(",", "   ").replace("Q", " Q"),
    "R's table": '"gdp" "rate"\n"1980Q1" 1.5 4\n"1980Q2" -2.25 NA\n"1980Q3" 1000 6.125\n',
    "decimal commas": GERMAN.replace("1e3", "1.000,0"),
    "quoted decimal commas": 'date,gdp,rate\n1980Q1,"1,5",4\n1980Q2,"-2,25",\n1980Q3,1000,"6,125"',
    "Excel's hint": "sep=;\n" + GERMAN,
    "thousands": PLAIN.replace("1e3", '"1,000.00"'),
    "thin spaces": GERMAN.replace("1e3", "1\u202f000"),
    "padding and a Unicode minus": PLAIN.replace(",", " , ").replace("-", "\u2212"),
    "wide digits": PLAIN.replace("-2.25", "\uff0d\uff12\uff0e\uff12\uff15"),
    "accountants": PLAIN.replace("-2.25", "($2.25)").replace(",4", ",4%").replace("125", "125 %"),
    "flags": PLAIN.replace("1.5", "1.5 p").replace(",4", ",4*").replace("25,\n", "25 (e),: c\n"),
    "a column of flags": ",gdp,,rate,note\n1980Q1,1.5,p,4,\n1980Q2,-2.25,,..,\n1980Q3,1e3,,6.125,",
    "empty rows and columns": ("\n" + PLAIN).replace(",", ",,").replace("\n", ",\n\n,"),
    "a short row": PLAIN.replace("25,\n", "25\n"),
    "titles": 'US data\n"Retrieved",2024-01-05\nScale,1000,1\n\n' + PLAIN,
    "units": PLAIN.replace("rate\n", "rate\n,bn,%\n"),
    "units without a label": PLAIN.replace("rate\n", "rate\n,$ bn,%\n").replace("date", ""),
    "long names": ",Real output,Bill rate\n" + PLAIN.replace("date", ""),
    "names below their group": "date,US,US\n" + PLAIN.replace("date", "when"),
    "notes": PLAIN + "Mean,333.1,5.1\n\nSource: BEA 2024\n1,Provisional\n",
    "a repeated header": PLAIN.replace("1980Q3", "date,gdp,rate\n1980Q3"),
    "a row of sources": PLAIN.replace("date", "").replace("rate\n", "rate\nSource,BEA,Fed\n"),
    "a first date among notes": PLAIN.replace("rate\n", "rate\n.T1,19801,19801\n"),
    "a total with its year": PLAIN + "1980 total,9,9\n",
    "years below months": with_dates("198003|198006|198009") + "\n,gdp,rate\n1979,7,7\n1980,8,8\n",
    "line numbers": "Line,,1980Q1,1980Q2,1980Q3,Annual 1980\n"
    "1,gdp,1.5,-2.25,1e3,9\n2,rate,4,,6.125,9",
    "keys that stand once": "s,t,v\ngdp,1980Q1,1.5\n,1980Q2,-2.25\n,1980Q3,1e3\n"
    "rate,1980Q1,4\n,1980Q3,6.125",
    "annual totals": PLAIN.replace("rate\n", "rate\n1979,7,7\n") + "1980,8,8\n",
    "row numbers": ",date,gdp,rate\n0,1980Q1,1.5,4\n1,1980Q2,-2.25,\n2,1980Q3,1000,6.125\n",
    "newest first": "gdp,when,rate\n1000,1980Q3,6.125\n-2.25,1980Q2,.\n1.5,1980Q1,4\n",
    "year and quarter": with_dates("1980,1|,2|,3").replace("date", "Year,Quarter"),
    "a first date": "/* notes\n1 2 */\n<1980 Q1>\ngdp rate\n1.5 4\n-2.25 NaN\n1000 6.125\n",
    "across": "Title\n,1980Q3,1980Q2,1980Q1,Total\ngdp,1000,-2.25,1.5,9\nrate,6.125,:,4,9\nSource",
    "keys": "f,s\\t\t1980.0\t1980.25\t1980.5\nQ,gdp\t1.5\t-2.25\t1000\nQ,rate\t4\t:\t6.125",
    "long": LONG,
}


@pytest.mark.parametrize("text", SAME.values(), ids=SAME)
def test_ordinary_files_give_the_same_table(text):
    assert_expected(read(text))


@pytest.mark.parametrize(
    "dates",
    [
        "1980-03-31|1980-06-30 00:00:00|1980-09-30T00:00:00Z",
        "1980 Q1|1980-Q2|Q3 1980",
        "80Q1|2Q80|1980-III",
        "1980Q1|1980Q2 (r)|1980Q3*",
        "Mär 1980|Juni 1980|sept. 80",
        "1/1/1980|4/1/1980|7/1/1980",
        "31.03.80|30.06.80|30.09.80",
        "1980.1|1980.2|1980.3",
        "1980.125|1980.375|1980.625",
        "19801|19802|19803",
        "29221|29312|29403",
    ],
)
def test_dates_as_economists_write_them(dates):
    assert_expected(read(with_dates(dates)))


@pytest.mark.parametrize(
    ("dates", "first"),
    [
        ("1980|1981|1982", "1980"),
        ("1980M11|1980M12|1981M01", "1980-11"),
        ("1980:3|1980:4|1981:1", "1980Q3"),
        ("1980:3|1980:4|1980:5", "1980-03"),
        ("1980.09|1980.1|1980.11", "1980-09"),
        ("1980-12-31|1981-12-31|1982-12-31", "1980"),
        ("1/4/1980|1/4/1981|1/4/1982", "1980"),
    ],
)
def test_other_frequencies(dates, first):
    assert read(with_dates(dates)).index[0] == pd.Period(first)


@pytest.mark.parametrize(
    ("name", "codec"),
    [("växt", each) for each in ("utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")]
    + [("Валовой внутренний продукт в постоянных ценах", "cp1251")],
)
def test_encodings_are_detected(name, codec):
    assert read(PLAIN.replace("gdp", name), codec).columns[0] == name


def test_a_file_without_dates_counts_its_rows():
    for text in (
        "a,b\n1.5,2\n3,1\n2,7\n",
        ",a,b\n1,1.5,2\n2,3,1\n3,2,7\n",
        "# a b\n1.5 2\n3 1\n2 7",
    ):
        assert read(text).to_dict() == {"a": {0: 1.5, 1: 3, 2: 2}, "b": {0: 2, 1: 1, 2: 7}}


@pytest.mark.parametrize(
    ("text", "message", "settled"),
    [
        (
            "date;gdp;rate\n1980Q1;1,500;4\n1980Q2;-2,250;\n1980Q3;1000;6,125",
            "decimal=",
            {"decimal": ","},
        ),
        (GERMAN.replace("1e3", "1.000"), "'1.000' in 1980Q3", {"decimal": ","}),
        (PLAIN.replace("1e3", '"1,000"'), "'1,000' in 1980Q3", {"decimal": "."}),
        (PLAIN.replace("25,\n", "25,-999\n"), r"'rate' is -999 in 1980Q2", {"na_values": [-999]}),
        (
            PLAIN.replace("25,\n", "25,secret\n"),
            "'secret' in 1980Q2.*na_values",
            {"na_values": "secret"},
        ),
        (with_dates("1980:1|1980:2|1980:3"), "quarter or a month.*frequency=", {"frequency": "Q"}),
        (with_dates("1980#001|1980#092|1980#183"), "date_format", {"date_format": "%Y#%j"}),
    ],
)
def test_a_doubt_is_named_with_the_argument_that_settles_it(text, message, settled):
    with pytest.raises(bz.DataError, match=message):
        read(text)
    assert_expected(read(text, **settled))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no data"),
        (PLAIN.replace("rate", "gdp"), "two columns called 'gdp'.*header="),
        (PLAIN + ",5,5\n", "line 5 has numbers, and no date"),
        (PLAIN.replace("1e3", "1,000.5"), "line 4 has 4 cells"),
        ("date gdp rate\n1980Q1 1 2\n1980Q2 3\n1980Q3 4 5", "line 3 has 2 cells"),
        (PLAIN.replace("1.5", '"1.5'), "quote that opens on line 2"),
        (PLAIN.replace("1980Q3", "1980Q4"), "no row for 1980Q3"),
        (PLAIN.replace("1980Q3", "1980Q2"), "1980Q2 appears twice"),
        (LONG + "US,gdp,Output,1980Q1,7,A", "1980Q1 appears twice"),
        (PLAIN.replace("1980Q3", "1980"), "mix frequencies"),
        (PLAIN.replace("1980Q3", "1980Q5"), "'1980Q5' is not a date"),
        (PLAIN.replace("1.5", "high"), "'gdp' holds 'high' in 1980Q1"),
        (PLAIN + "1980Q4,soon,soon", "'gdp' holds 'soon' in 1980Q4"),
        (PLAIN.replace("1e3", "1 bn"), "'1 bn'"),
        ("date,a,b\n1980Q1,1m,2\n1980Q2,2m,3", "'a' holds '1m'"),
        (PLAIN.replace(",4", ",4%"), "percent sign in 1980Q1"),
        (with_dates("1/2/1980|2/3/1980|3/5/1980"), "day or the month"),
        ("date,a\n8080,1\n1980,2\n", "days apart"),
        ("t,a\n80,1\n81,2\n82,5\n83,3\n84,4\n", "not a date"),
        ("a,b\n1.5,2\n3,1\n2,x7\n", "'b' holds 'x7'"),
        (",1980Q1,1980Q2,1980Q5\na,1,2,3\n", "'1980Q5' among its dates"),
        ("date,a\n1980 Jan,1\nFeb,2\n1981 Jan,3\nFeb,4\n", "line 3 has 'Feb' for a date"),
        ("<html><table>", "not a table"),
    ],
)
def test_what_cannot_be_read_for_sure_is_named(text, message):
    with pytest.raises(bz.DataError, match=message):
        read(text)


def test_columns_are_chosen_in_order_and_the_rest_may_hold_anything():
    text = "date,gdp,other,rate\n1980Q1,1,3 bn,2\n1980Q2,3,,4\n"
    assert read(text, columns=["rate", "gdp"]).to_dict("list") == {"rate": [2, 4], "gdp": [1, 3]}
    with pytest.raises(bz.DataError, match="Did you mean 'gdp'"):
        read(text, columns=["GDP"])


def test_a_panel_and_a_calendar_become_series():
    panel = "year,land,gdp,cpi\n" + "".join(
        f"{1980 + t},{n},{t},{i}\n" for i, n in enumerate("AB") for t in range(3)
    )
    assert read(panel).loc["1982"].to_dict() == {"gdp,A": 2, "gdp,B": 2, "cpi,A": 0, "cpi,B": 1}
    calendar = read("Year,Q1,Q2,Q3,Q4,Annual\n1980,1,2,3,4,9\n1981,5,6,,,\n")["value"]
    assert (calendar.index[-1], calendar.tolist()) == (pd.Period("1981Q2"), [1, 2, 3, 4, 5, 6])


def test_freds_codes_come_along_for_a_factory_to_ask_for():
    rows = "".join(f"{month}/1/1980,{month**2},{month % 3},{month % 5}\n" for month in range(1, 13))
    data = read("sasdate,a,b,c\nfactors,0,1,1\nTransform:,5,2,1\n" + rows)
    assert Sample.build(data[["b", "a"]], 1, transform="fred").transform == {"b": 2, "a": 5}
    assert set(Sample.build(data, 1).transform.values()) == {"level"}
    with pytest.raises(bz.SpecificationError, match="none for 'd'"):
        Sample.build(data.assign(d=data["a"] % 7), 1, transform="fred")


def test_several_files_join_on_their_dates():
    EXPECTED[["gdp"]].to_csv("gdp.csv")
    EXPECTED[["rate"]][:1].to_csv("rate.csv")
    assert bz.read(["gdp.csv", "rate.csv"])["rate"].isna().tolist() == [False, True, True]
    Path("monthly.csv").write_text("date,m\n" + "".join(f"1980M{m},{m % 4}\n" for m in range(1, 9)))
    mixed = bz.read(["gdp.csv", "monthly.csv"])
    assert mixed["gdp"].dropna().to_dict() == dict(
        zip(EXPECTED.index.asfreq("M"), EXPECTED["gdp"], strict=True)
    )
    with pytest.raises(bz.DataError, match="two columns called 'gdp'"):
        bz.read(["gdp.csv", "gdp.csv"])


def test_a_workbook_by_sheet():
    workbook = openpyxl.Workbook()
    workbook.active.append(["Read me first", 2024])
    sheet = workbook.create_sheet("series")
    for row in [[], [None, "US data"], [None, "date", "gdp", "rate"]]:
        sheet.append(row)
    for month, row in zip((1, 4, 7), [(1.5, 4), (-2.25, "#N/A"), (1000, "6.125")], strict=True):
        sheet.append([None, datetime.date(1980, month, 1), *row])
    workbook.save("data.xlsx")
    for chosen in ("series", 1, None):
        assert_expected(bz.read("data.xlsx", sheet=chosen))
    with pytest.raises(bz.DataError, match="Did you mean 'series'"):
        bz.read("data.xlsx", sheet="serie")
    Path("cut.xlsx").write_bytes(Path("data.xlsx").read_bytes()[:500])
    with pytest.raises(bz.DataError, match="not a readable workbook"):
        bz.read("cut.xlsx")


@pytest.mark.parametrize("kind", ["old.dta", "new.dta", "data.parquet"])
def test_stata_and_parquet(kind):
    if kind.endswith("parquet"):
        pytest.importorskip("pyarrow", reason="Parquet needs the extra of that name")
        EXPECTED.to_parquet(kind)
    else:
        options = {"convert_dates": {"date": "tq"}, "version": 114 if kind == "old.dta" else 118}
        EXPECTED.astype("float32").to_timestamp().to_stata(kind, **options)
    assert_expected(bz.read(kind))
    Path(kind).write_bytes(Path(kind).read_bytes()[:200])
    with pytest.raises(bz.DataError, match="cut off or damaged"):
        bz.read(kind)


def test_factories_take_xarray_and_polars(data):
    array = xr.DataArray(data.to_timestamp(), dims=("time", "series"))
    for each in (array, array.T, array.to_dataset("series")):
        assert Sample.build(each, 1).data.equals(data)
    with pytest.raises(bz.DataError, match="has the dimensions"):
        Sample.build(array.expand_dims("vintage"), 1)
    polars = pytest.importorskip("polars", reason="polars is in the extra 'tables'")
    table = polars.DataFrame({"date": list(data.index.to_timestamp().date), **data.to_dict("list")})
    for each in (table, table.lazy()):
        assert Sample.build(each, 1).data.equals(data)


def test_what_is_missing_or_past_a_limit_is_refused(monkeypatch):
    with pytest.raises(bz.DataError, match="no file"):
        bz.read("absent.csv")
    with pytest.raises(bz.DataError, match="past the limit"):
        bz.models.diffuse(np.zeros((2, 5001)), 1)
    monkeypatch.setattr(cells, "MAX_CELLS", 500)
    with pytest.raises(bz.DataError, match="past the limit"):
        read(PLAIN + "x\n" * 200 + "," * 200)
    monkeypatch.setattr(cells, "MAX_FILE_BYTES", 1000)
    with zipfile.ZipFile("packed.xlsx", "w", zipfile.ZIP_DEFLATED) as packed:
        packed.writestr("sheet", "0" * 2000)
    with pytest.raises(bz.DataError, match="past the limit"):
        bz.read("packed.xlsx")


def test_every_clean_outside_file_reads_as_pandas_reads_it(shared):
    paths = [path for path in (shared / "data").glob("*.csv") if "codes" not in path.name]
    assert paths
    for path in paths:
        expected = pd.read_csv(path, index_col=0, parse_dates=True)
        table = bz.read(path)
        np.testing.assert_allclose(table, expected, rtol=1e-12)
        assert (table.index.to_timestamp() == expected.index).all()


def test_every_download_has_the_numbers_that_its_own_recipe_gives(shared):
    raw, ecb = shared / "data/raw", "ecb_portal_household_loans.csv"

    def eurostat(name):
        table = pd.read_csv(raw / name, sep="\t", index_col=0, dtype=str).T.sort_index()
        return table.apply(lambda cells: pd.to_numeric(cells.str.split().str[0], errors="coerce"))

    expected = {
        "2026-02-MD.csv": ("1959-01", pd.read_csv(raw / "2026-02-MD.csv", index_col=0)[1:]),
        "2026-02-QD.csv": ("1959Q1", pd.read_csv(raw / "2026-02-QD.csv", index_col=0)[2:]),
        "GDPC1.csv": ("1947Q1", pd.read_csv(raw / "GDPC1.csv", index_col=0)),
        "GDPC1_new_header.csv": ("2012Q1", pd.read_csv(raw / "GDPC1_new_header.csv", index_col=0)),
        "GK2015_Data.xlsx": (
            "1979-07",
            pd.read_csv(raw.parent / "us_gertler_karadi.csv", index_col=0),
        ),
        "e6.dat": (
            "1972Q2",
            pd.read_csv(raw.parent / "lutkepohl_e6.csv", index_col=0)[["Dp", "R"]],
        ),
        ecb: ("1999Q1", pd.read_csv(raw / ecb, index_col=[0, 1])),
        "estat_irt_lt_mcby_m.tsv": ("1980-01", eurostat("estat_irt_lt_mcby_m.tsv")),
        "une_rt_q.tsv": ("2003Q1", eurostat("une_rt_q.tsv")),
        "ons_abmi.csv": (
            "1955Q1",
            pd.read_csv(raw / "ons_abmi.csv", index_col=0).filter(like=" Q", axis=0),
        ),
    }
    assert expected.keys() == {path.name for path in raw.iterdir()}
    for name, (first, table) in expected.items():
        found = bz.read(raw / name, na_values=[123456789] if name.startswith("GK") else None)
        assert str(found.index[0]) == first
        np.testing.assert_allclose(found, table.astype(float), rtol=1e-12, err_msg=name)
