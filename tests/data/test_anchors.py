"""Weeks, quarters and years that end elsewhere than on Sunday or in December."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest

import bvarzoo as bz
from bvarzoo.data import dates
from bvarzoo.data.sample import Sample
from bvarzoo.results.record import OWN_CALENDAR, described, read_description, write_record
from tests.helpers import draw, simulated

QUIET = {"random_seed": 1, "progressbar": False}


def stamped(freq, rows=60, size=2, start="1960-01-01"):
    return simulated(rows, size).set_axis(pd.date_range(start, periods=rows, freq=freq))


def fiscal(freq="Q-MAR", start="2000Q1", rows=60):
    return simulated(rows, 2, freq=freq, start=start)


def pinned(paths, name="a"):
    """The printed date at which a forecast is certain."""
    return str(bz.forecast_table(paths).loc[name, "sd"].idxmin())


def tick_labels(figure):
    figure.draw_without_rendering()
    axis = figure.axes[0].xaxis
    return dict(
        zip((t.get_text() for t in axis.get_ticklabels()), axis.get_ticklocs(), strict=True)
    )


@pytest.mark.parametrize(
    ("stamps", "freq"),
    [(f"W-{day}", f"W-{day}") for day in ("TUE", "WED", "THU", "FRI", "SAT", "SUN")]
    + [(f"YE-{month}", f"Y-{month}") for month in ("JAN", "FEB", "MAR", "JUN", "SEP", "DEC")]
    + [("QE-JAN", "Q-OCT"), ("QE-FEB", "Q-NOV"), ("QE-MAR", "Q-DEC"), ("ME", "M")],
)
@pytest.mark.parametrize("as_text", [False, True])
def test_a_date_at_the_end_of_a_period_stays_its_last_day(stamps, freq, as_text):
    days = pd.date_range("2000-01-01", periods=9, freq=stamps)
    periods = dates.to_periods(list(days.strftime("%Y-%m-%d")) if as_text else days)
    assert periods.freqstr == freq
    assert periods.asfreq("D", "end").equals(days.to_period("D"))


@pytest.mark.parametrize(
    ("stamps", "later", "freq"),
    [
        ("W-MON", 0, "W"),
        ("QS", 0, "Q"),
        ("QS-FEB", 0, "Q"),
        ("QS-FEB", 14, "Q"),
        ("QS-MAR", 0, "Q"),
        ("BQE", 0, "Q"),
        ("YS", 0, "Y"),
        ("YS-APR", 0, "Y"),
        ("YS-JUL", 0, "Y"),
        ("BYE", 0, "Y"),
        ("MS", 14, "M"),
    ],
)
def test_starts_and_middles_keep_the_calendar_period_that_holds_them(stamps, later, freq):
    days = pd.date_range("2000-01-01", periods=30, freq=stamps) + pd.Timedelta(days=later)
    assert dates.to_periods(days).equals(days.to_period(freq))


@pytest.mark.parametrize("stamps", ["QE-JAN", "QE-FEB", "BQE-JAN", "YE-JUN", "BYE-MAR"])
def test_years_and_quarters_keep_the_name_that_the_calendar_gives_their_date(stamps):
    days = pd.date_range("2000-01-01", periods=30, freq=stamps)
    periods, kind = dates.to_periods(days), stamps.removeprefix("B")[0]
    assert list(periods.astype(str)) == list(days.to_period(kind).astype(str))
    assert periods.asfreq("M", "end").equals(days.to_period("M"))


def test_years_that_are_written_as_a_month_end_with_it():
    assert dates.to_periods(["Jun 2015", "Jun 2016", "Jun 2017"]).freqstr == "Y-JUN"
    assert dates.to_periods(["Jul 2015", "Jul 2016", "Jul 2017"]).freqstr == "Y-DEC"


@pytest.mark.parametrize(("shift", "freq"), [(-1, "W-THU"), (1, "W-FRI")])
def test_a_holiday_may_move_a_weekly_date_by_a_day(shift, freq):
    days = stamped("W-THU").index + pd.to_timedelta(shift * (np.arange(60) == 20), "D")
    assert Sample.build(stamped("W-THU").set_axis(days), 1).data.index.freqstr == freq


def test_a_forecast_of_weeks_that_end_on_saturday_ends_on_saturday():
    data = stamped("W-SAT", 80, start="2020-01-04")
    idata = draw(bz.models.diffuse(data, 1), 20)
    week = "2021-07-18/2021-07-24"
    for date in ("2021-07-24", "2021-07-18", week, "2021-W29", pd.Period("2021-07-24", "W")):
        assert pinned(paths := bz.forecast(idata, 3, conditions={"a": {date: 1}}, **QUIET)) == week
    assert pinned((paths * 100).drop_attrs(deep=False)) == week
    assert len(bz.event_probability(paths, "a", above=0, change=True, history=data)) == 3


@pytest.mark.parametrize(
    ("own", "other"),
    [
        ("W-SAT", "W-SAT"),
        ("W-SAT", "W-FRI"),
        ("W-SAT", "W-MON"),
        ("W-FRI", "W-SAT"),
        ("W-WED", "W-SUN"),
        ("YE-JUN", "YE-JUN"),
        ("YE-JUN", "YE-DEC"),
        ("YE-JUN", "YS"),
        ("QE-JAN", "QE-DEC"),
    ],
)
@pytest.mark.parametrize("as_periods", [False, True])
def test_exogenous_dates_meet_the_data_of_the_same_week_quarter_or_year(own, other, as_periods):
    start = "1962-01-01"  # A Monday.
    exog = stamped(other, 70, 3, start)[["c"]]
    exog = exog.to_period(other[0]) if as_periods else exog
    with warnings.catch_warnings(action="error", category=bz.SpecificationWarning):
        sample = Sample.build(stamped(own, start=start), 1, exog=exog)
    np.testing.assert_array_equal(sample.exog, exog[:60])


def test_dates_that_end_later_periods_than_the_datas_are_announced():
    data = stamped("W-FRI", start="1962-01-01").to_period("W-FRI")
    with pytest.warns(bz.SpecificationWarning, match="1961-12-23 goes to 1961-12-23/1961-12-29"):
        Sample.build(data, 1, exog=stamped("W-SAT", 70, 3, "1961-12-20")[["c"]])


@pytest.mark.parametrize("freq", ["Q-MAR", pytest.param("Q-JAN", marks=pytest.mark.slow)])
def test_text_names_the_quarter_that_is_printed_so(freq):
    data, whole = fiscal(freq), simulated(70, 3, freq=freq, start="2000Q1")[["c"]]
    idata = draw(bz.models.diffuse(data, 1, exog=whole.rename(index=str)), 30)
    np.testing.assert_array_equal(idata.constant_data["exog_data"], whole[:60])
    bz.save(idata, "fit.nc")
    options = {"exog": whole.rename(index=str), **QUIET}
    for conditions in (
        {"a": {"2015Q2": 6.0}},
        {"a": pd.Series({"2015Q2": 6.0})},
        pd.DataFrame({"a": [6.0]}, ["2015Q2"]),
        pd.DataFrame({"year": [2015], "quarter": [2], "a": [6.0]}),
        bz.conditions.Average("a", "2015Q2", "2015Q2", 6.0),
    ):
        paths = bz.forecast(bz.load("fit.nc"), 8, conditions=conditions, **options)
        assert pinned(paths) == "2015Q2"
    table = bz.event_probability(paths, "a", above=0, change=True, history=data.rename(index=str))
    assert str(table.index[0]) == "2015Q1"


def test_a_period_of_the_calendar_year_stays_the_stretch_of_time_that_it_is():
    idata = draw(bz.models.diffuse(fiscal(), 1), 20)
    conditions = {"a": {pd.Period("2015Q1"): 6.0}}
    assert pinned(bz.forecast(idata, 8, conditions=conditions, **QUIET)) == "2015Q4"
    with pytest.raises(bz.DataError, match="years end in different months"):
        bz.forecast(idata, 8, conditions=pd.DataFrame(conditions), **QUIET)


def test_text_names_the_fiscal_year_that_is_printed_so():
    idata = draw(bz.models.diffuse(stamped("YE-JUN"), 1), 20)
    for date in ("2021", 2021, "2021-06-30", "2020-07-01"):
        assert pinned(bz.forecast(idata, 3, conditions={"a": {date: 1}}, **QUIET)) == "2021"


@pytest.mark.slow
def test_other_verbs_read_text_in_the_fiscal_calendar_too():
    data = fiscal()
    pandemic = bz.innovations.Pandemic("2010Q1").process(sample := Sample.build(data, 1))
    assert str(sample.time[list(pandemic.elapsed).index(0)]) == "2010Q1"
    models = {"walk": bz.benchmarks.random_walk}
    results = bz.backtest(data, models, first_origin="2014Q2", horizon=1, draws=40, **QUIET)
    assert results.sizes["origin"] == 2
    assert "2014Q3" in tick_labels(bz.plots.forecast_paths(results, "walk"))
    history = bz.historical_decomposition(draw(bz.models.diffuse(data, 1), 20))
    figure = bz.plots.historical_decomposition(history, start="2014Q1")
    assert len(figure.axes[0].lines[-1].get_xdata()) == 4


@pytest.mark.parametrize(("freq", "start"), [("Q-MAR", "2000Q1"), ("Y-JUN", "1960")])
@pytest.mark.slow
def test_a_charts_ticks_stand_at_the_fiscal_periods_that_they_name(freq, start):
    data = fiscal(freq, start)
    paths = bz.forecast(draw(bz.models.diffuse(data, 1), 20), 8, **QUIET)
    for figure in (bz.plots.fan_chart(paths, data), bz.plots.scenario_chart(paths, paths, data)):
        ticks = tick_labels(figure)
        assert len(ticks) >= 3
        for label, place in ticks.items():
            assert str(pd.Period(label, freq)) == label
            assert pd.Period(label, freq).asfreq("D", "start").ordinal == place


def test_a_chart_of_chains_picks_and_names_a_fiscal_quarter():
    paths = bz.forecast(draw(bz.models.diffuse(fiscal(), 1), 20), 8, **QUIET)
    (panel,) = bz.plots.running_means(paths, coords={"time": "2015Q2", "variable": "a"}).axes
    assert panel.get_title() == "forecast[2015Q2, a]"
    assert panel.lines[0].get_ydata()[0] == paths[0, 0, 1, 0]


@pytest.mark.slow
def test_tilting_and_narrative_restrictions_read_fiscal_quarters():
    idata = draw(bz.models.diffuse(data := fiscal(), 1), 100)
    paths = bz.forecast(idata, 6, **QUIET)
    target = float(paths[:, :, 1, 0].mean()) + 0.3
    tilted = bz.conditions.tilt(paths, means={"a": {"2015Q2": target}}, random_seed=1)
    same = bz.conditions.tilt(paths, means={"a": {data.index[-1] + 2: target}}, random_seed=1)
    np.testing.assert_array_equal(tilted, same)
    narrative = [bz.structural.ShockSign("s", "2009Q3", "-")]
    signs = bz.structural.Signs({"s": {"a": "+"}}, narrative=narrative)
    shocks = bz.shocks(bz.identify(idata, signs, **QUIET))
    assert (shocks.sel(time="2008-10-01", shock="s") < 0).all()


def test_annual_forecasts_follow_the_fiscal_year():
    idata = draw(bz.models.diffuse(fiscal(), 1), 20)
    quarters, years = bz.forecast(idata, 4, **QUIET), bz.forecast(idata, 1, aggregate=True, **QUIET)
    assert bz.forecast_table(years).index[0][1] == pd.Period("2015", "Y-MAR")
    np.testing.assert_allclose(years[:, :, 0], quarters.mean("time"))


def test_an_older_fits_pandemic_keeps_its_calendar_quarter():
    model = {"arguments": {"innovations": {"type": "Pandemic", "start": "2010Q1"}}}
    record = write_record(Sample.build(fiscal(), 1), model)
    older = json.loads(record.attrs["bvarzoo"])
    del older[OWN_CALENDAR]
    starts = [
        read_description(each)["model"]["arguments"]["innovations"]["start"]
        for each in (record, described(record, older))
    ]
    assert starts == ["2010Q1", "2010-01-01"]


@pytest.mark.parametrize(
    ("fast", "slow", "rows"),
    [
        ("M", "Y-JUN", 12),
        ("Q", "Y-JUN", 4),
        ("Q", "Y-MAR", 4),
        ("M", "Q-OCT", 3),
        ("Q-MAR", "Y", 4),
    ],
)
@pytest.mark.parametrize("as_days", [False, True])
def test_a_joined_fiscal_series_is_the_average_of_its_own_year(fast, slow, rows, as_days):
    truth = simulated(120, 2, freq=fast, start="1990-01")
    means = truth["b"].groupby(truth.index.asfreq(slow)).mean()[1:-1]
    given = means.set_axis(means.index.to_timestamp(how="end").normalize()) if as_days else means
    joined = bz.join_frequencies(truth[["a"]], given)
    ends = means.index.asfreq(fast, "end")
    assert joined["b"].dropna().index.equals(ends)
    sample = Sample.build(joined[: ends[-1]], 1, missing="sample", low_frequency=["b"])
    np.testing.assert_allclose(sample.source["b"].rolling(rows).mean()[ends], means)


def test_a_rule_may_name_the_year_end_that_the_table_has_lost():
    truth = simulated(120, 2, freq="M", start="1990-07")
    data = truth.assign(b=truth["b"].rolling(12).mean().where(truth.index.month == 6))
    with pytest.warns(bz.SpecificationWarning, match='give it the rule "average-JUN"'):
        Sample.build(data[:-6], 1, missing="sample", low_frequency=["b"])
    sample = Sample.build(data, 1, low_frequency={"b": "average-JUN"})
    assert sample.gaps.rules == {"b": "annual_average-JUN"}
    np.testing.assert_allclose(sample.source["b"][-12:].mean(), truth["b"][-12:].mean())
    with pytest.raises(bz.SpecificationError, match="none of the data's quarters ends then"):
        Sample.build(simulated(), 1, low_frequency={"b": "average-MAY"})


@pytest.mark.both_versions
@pytest.mark.parametrize(("freq", "start"), [("Y", "1270"), ("Q-MAR", "1670Q1"), ("M", "2258-01")])
def test_dates_beyond_nanosecond_timestamps_go_through_every_step(freq, start):
    data = simulated(60, 2, freq=freq, start=start)
    bz.save(
        idata := draw(bz.models.diffuse(data, 1), 20),
        "fit.nc",
    )
    loaded, later = bz.load("fit.nc"), data.index[-1] + 2
    np.testing.assert_array_equal(loaded.constant_data["date"], idata.constant_data["date"])
    paths = bz.forecast(loaded, 3, conditions={"a": {str(later): 0}}, **QUIET)
    assert pinned(paths) == str(later)
    assert tick_labels(bz.plots.fan_chart(paths, data))
    models, origin = {"walk": bz.benchmarks.random_walk}, str(data.index[-3])
    results = bz.backtest(data, models, first_origin=origin, horizon=1, draws=40, **QUIET)
    assert np.isfinite(bz.score_table(results)).all(axis=None)
