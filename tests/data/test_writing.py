from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import bvarzoo as bz
from bvarzoo.data.dates import has_days_off

ODD = ["=1+1", "{=1+1}", "https://example.org", "@växt"]


def test_text_stays_text_and_numbers_stay_numbers():
    table = pd.DataFrame({"=a": [1 / 3, np.nan, -2, 1e-9], "b": ODD}, pd.Index(ODD, name="+i"))
    bz.write({"first": table, "second": table}, "table.xlsx")
    book = openpyxl.load_workbook("table.xlsx")
    assert book.sheetnames == ["first", "second"]
    cells = [cell for row in book["second"] for cell in row]
    assert {cell.data_type for cell in cells} == {"s", "n"}
    assert not any(cell.hyperlink for cell in cells)
    pd.testing.assert_frame_equal(
        pd.read_excel("table.xlsx", index_col=0, engine="openpyxl"), table
    )
    bz.write(table, "table.csv")
    lines = Path("table.csv").read_text(encoding="utf-8").splitlines()
    assert lines[:2] == ["\ufeff'+i,'=a,b", f"'=1+1,{1 / 3},'=1+1"]


@pytest.mark.parametrize("name", ["data.csv", "data.xlsx"])
def test_data_come_back(data, name):
    bz.write(data, name)
    pd.testing.assert_frame_equal(bz.read(name), data, check_names=False)


INDEXES = [
    *(
        pd.period_range("1999-11-01", periods=9, freq=freq)
        for freq in ("Y", "Y-JUN", "Q", "Q-MAR", "Q-NOV", "M", "W", "W-SAT", "D")
    ),
    pd.period_range("1650", periods=2, freq="Y"),
    pd.period_range("2020Q1", periods=1, freq="Q"),
    pd.bdate_range("2021-03-01", periods=12).delete(4).to_period("D"),
    pd.RangeIndex(9),
    pd.RangeIndex(100, 109),
]
NAMES = [
    ["=1+1", "'=a", "-b", "@växt"],
    ["a,b", 'say "c"; d', "Δ 金利", "e|f"],
    ["0", "1", "2", "3"],
    ["0.05", "0.16", "0.5", "0.95"],
    ["2019", "2020", "2021", "2022"],
    ["5%", "50%", "3M", "1.5"],
    ["2019Q1", "2019Q2", "2019Q3", "2019Q4"],
    ["note", "value", "index", "m"],
]


@pytest.mark.parametrize("name", ["data.csv", "data.xlsx"])
@pytest.mark.parametrize("index", INDEXES, ids=lambda index: f"{index.dtype} {index[0]}")
def test_any_frame_of_series_comes_back_exactly(index, name):
    rng = np.random.default_rng(0)
    for names in NAMES:
        values = rng.normal(size=(len(index), 4)) * [1, 1e-12, 1e15, 1000]
        values[:, 3] = values[:, 3].round(3)
        if len(index) > 2:
            values[2, 1], values[3, 2] = np.nan, -np.inf
            # Among trading days, a row without any number is a holiday.
            values[[] if has_days_off(index) else [0, -1]] = np.nan
        frame = pd.DataFrame(values, index.rename("date"), names)
        is_dated = isinstance(index, pd.PeriodIndex)
        bz.write(frame.rename_axis(None) if is_dated and len(index) % 2 else frame, name)
        pd.testing.assert_frame_equal(bz.read(name), frame, check_exact=True)


@pytest.mark.parametrize("name", ["table.csv", "table.xlsx"])
def test_tables_of_results_come_back(name):
    rng, variables = np.random.default_rng(0), ["gdp", "=rate"]
    for dates in (pd.period_range("2015Q1", periods=3, freq="Q-MAR"), pd.RangeIndex(60, 63)):
        rows = pd.MultiIndex.from_product([variables, dates], names=["variable", "date"])
        table = pd.DataFrame(rng.normal(size=(6, 2)), rows, ["mean", "5%"])
        bz.write(table, name)
        assert bz.read(name)["5%,=rate"].equals(table.loc["=rate", "5%"])
    keys = {"shock": ["supply", "demand"], "variable": variables, "horizon": [0, 1]}
    responses = pd.MultiIndex.from_product(keys.values(), names=list(keys))
    models = pd.Index(["var2", "var12", "random walk"], name="model")
    for rows in (models, pd.Index(["3m", "1y", "10y"]), responses):
        table = pd.DataFrame(rng.normal(size=(len(rows), 2)), rows, ["mean", "se"])
        bz.write(table, name)
        pd.testing.assert_frame_equal(bz.read(name), table, check_exact=True)


def test_what_cannot_be_written_is_named_and_leaves_no_file(data, tmp_path):
    for table, name, message in [
        (data, "data.txt", "End it in .xlsx"),
        ({"a": data, "b": data}, "data.csv", "one table"),
        ({"a/b": data}, "data.xlsx", "cannot call a sheet 'a/b'"),
        (data.values, "data.csv", "takes DataFrames"),
    ]:
        with pytest.raises(bz.SpecificationError, match=message):
            bz.write(table, name)
    assert not any(tmp_path.iterdir())
