"""Columns that date or count the rows are never modelled, and series with their names are."""

import warnings

import numpy as np
import pandas as pd
import pytest

import bvarzoo as bz
from bvarzoo.data.sample import Sample
from tests.helpers import draw, simulated

QUIET = {"random_seed": 1, "progressbar": False}
LAYOUTS = {
    "quarters": ("Q", lambda t: {"year": t.year, "quarter": t.quarter}),
    "letters": ("Q", lambda t: {"Y": t.year, "q": t.quarter}),
    "floats": ("Q", lambda t: {"Year": t.year * 1.0, "Qtr": t.quarter * 1.0}),
    "text": ("Q", lambda t: {"year": t.year.astype(str), "quarter": t.strftime("Q%q")}),
    "last months": ("Q", lambda t: {"year": t.year, "month": t.month}),
    "months": ("M", lambda t: {"yr": t.year, "m": t.month}),
    "month names": ("M", lambda t: {"Jahr": t.year, "Monat": t.strftime("%b")}),
    "first days": ("M", lambda t: {"year": t.year, "month": t.month, "day": 1}),
    "days": ("D", lambda t: {"day": t.day, "month": t.month, "year": t.year}),
    "weeks": ("W", lambda t: dict(t.to_timestamp().isocalendar()[["year", "week"]].astype(int))),
    "years": ("Y", lambda t: {"year": t.year}),
    "codes": ("M", lambda t: {"date": 100 * t.year + t.month}),
    "fractions": ("Q", lambda t: {"time": t.year + (t.quarter - 1) / 4}),
}


def with_columns(layout):
    freq, columns = LAYOUTS[layout]
    data = simulated(60, 2, freq=freq, start="1998-01-01")
    return data, data.assign(**{k: np.asarray(v) for k, v in columns(data.index).items()})


def quietly(data, **arguments):
    with warnings.catch_warnings(action="error", category=bz.SpecificationWarning):
        return Sample.build(data, 1, **arguments)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("order", [1, -1])
def test_calendar_columns_date_a_frame_that_has_no_dates(layout, order):
    data, frame = with_columns(layout)
    found = quietly(frame[::order].reset_index(drop=True)).data
    pd.testing.assert_frame_equal(found, data, check_names=False)


@pytest.mark.parametrize("layout", sorted(LAYOUTS.keys() - {"text", "month names"}))
def test_calendar_columns_beside_dates_are_left_out_and_named(layout):
    _, frame = with_columns(layout)
    with pytest.warns(bz.SpecificationWarning, match=f"{frame.columns[2]!r}.*count the rows"):
        assert Sample.build(frame, 1).variables == ["a", "b"]


def test_the_number_of_the_weekday_is_no_series():
    data = simulated(60, 2, freq="D")
    with pytest.warns(bz.SpecificationWarning, match="day_of_week"):
        assert Sample.build(data.assign(day_of_week=data.index.day_of_week), 1).variables == [
            "a",
            "b",
        ]


@pytest.mark.parametrize("levels", [["year", "quarter"], ["quarter", "year"], ["year"]])
def test_the_parts_of_a_date_may_stand_in_the_index(levels):
    data, frame = with_columns("quarters")
    assert quietly(frame.set_index(levels)).data.index.equals(data.index)


def test_an_index_of_countries_and_years_is_refused():
    _, frame = with_columns("years")
    with pytest.raises(bz.DataError, match=r"\['country', 'year'\].*unstack"):
        quietly(frame.assign(country="SE").set_index(["country", "year"]))


@pytest.mark.both_versions
def test_a_polars_frame_is_dated_by_its_columns():
    polars = pytest.importorskip("polars")
    data, frame = with_columns("quarters")
    assert quietly(polars.DataFrame(frame.to_dict("list"))).data.index.equals(data.index)


@pytest.mark.parametrize("name", ["Unnamed: 0", "index", "level_0"])
@pytest.mark.parametrize("is_dated", [False, True])
def test_a_leftover_row_counter_is_left_out(name, is_dated):
    data = simulated(60, 2).assign(**{name: np.arange(7, 67)})
    with pytest.warns(bz.SpecificationWarning, match=name):
        sample = Sample.build(data if is_dated else data.reset_index(drop=True), 1)
    assert sample.variables == ["a", "b"]


@pytest.mark.parametrize(("rows", "message"), [([9], "no row for 2000Q2"), ([], "2000Q1 appears")])
def test_a_slip_in_calendar_columns_is_named(rows, message):
    frame = with_columns("quarters")[1].reset_index(drop=True).drop(rows)
    frame.loc[frame.index == 9, "quarter"] = 1
    with pytest.raises(bz.DataError, match=message):
        quietly(frame)


@pytest.mark.parametrize("dated_by", ["index", "columns", "nothing"])
def test_series_that_are_only_called_like_calendar_columns_stay_series(dated_by):
    rng, data = np.random.default_rng(0), simulated(60, 2, freq="Y", start="1950")
    series = {
        "q": rng.integers(1, 5, 60),
        "m": np.sort(rng.integers(1, 13, 60)),
        "y": 1000 + rng.integers(1, 30, 60).cumsum(),
        "index": 100 + rng.integers(1, 5, 60).cumsum(),
        "month": rng.normal(size=60),
        "yr": 2000 + rng.integers(-90, 90, 60),
    }
    frame = data.assign(**series, **({"year": data.index.year} if dated_by == "columns" else {}))
    sample = quietly(frame if dated_by == "index" else frame.reset_index(drop=True))
    assert sample.variables == ["a", "b", *series]
    assert sample.data.index.equals(pd.RangeIndex(60) if dated_by == "nothing" else data.index)


@pytest.mark.parametrize("is_dated", [False, True])
@pytest.mark.parametrize("by_name", [False, True])
def test_calendar_columns_may_be_exogenous_on_purpose(is_dated, by_name):
    frame, names = with_columns("quarters")[1], ["year", "quarter"]
    frame = frame if is_dated else frame.reset_index(drop=True)
    past = frame[:56] if by_name else frame[["a", "b"]][:56]
    with warnings.catch_warnings(action="error", category=bz.SpecificationWarning):
        idata = draw(bz.models.diffuse(past, 1, exog=names if by_name else frame[names]), 10)
    assert list(idata.posterior["term"]) == ["const", *names]
    assert bz.forecast(idata, 4, exog=frame, **QUIET).sizes["time"] == 4


def test_exogenous_tables_and_histories_are_dated_by_their_columns_too():
    frame = with_columns("quarters")[1].reset_index(drop=True)
    data, exog = frame.drop(columns="b")[:56], frame.drop(columns="a")
    paths = bz.forecast(draw(bz.models.diffuse(data, 1, exog=exog), 10), 1, exog=exog[56:57])
    table = bz.event_probability(paths, "a", above=0, change=True, history=data)
    assert list(table.index.astype(str)) == ["2012Q1"]


@pytest.mark.slow
def test_a_backtest_takes_its_origin_as_a_date_or_as_a_row_number():
    frame = with_columns("quarters")[1].reset_index(drop=True)
    models = {"var": lambda past: bz.models.diffuse(past[["a", "b"]], 1)}
    dated, counted = (
        bz.backtest(frame, models, first_origin=origin, horizon=1, draws=40, **QUIET)
        for origin in ("2012Q3", 58)
    )
    np.testing.assert_array_equal(dated["mean"], counted["mean"])
