"""Daily data without weekends and holidays keep their dates, and count like any other rows."""

import numpy as np
import pandas as pd
import pytest

import bvarzoo as bz
from bvarzoo.data import dates
from bvarzoo.data.sample import Sample
from tests.helpers import draw, simulated

QUIET = {"random_seed": 1, "progressbar": False}
HOLIDAYS = pd.to_datetime(["2021-01-18", "2021-02-15", "2021-04-02", "2021-04-05"])
DAYS = pd.bdate_range("2021-01-04", "2021-04-30").drop(HOLIDAYS)
WHOLE = simulated(len(DAYS), 3).set_axis(DAYS)
#: They end on the Wednesday before Easter.
DATA, EXOG = WHOLE.loc[:"2021-03-31", ["a", "b"]], WHOLE[["c"]]
OVER_EASTER = ["2021-04-01", "2021-04-06", "2021-04-07"]


def printed(paths):
    return list(bz.forecast_table(paths).loc["a"].index.astype(str))


def counted(frame):
    return frame.reset_index(drop=True)


@pytest.fixture(scope="module")
def with_exog():
    return draw(bz.models.diffuse(DATA, 2, exog=EXOG, trend="ct"), 30)


@pytest.mark.parametrize(
    ("week", "expected"),
    [
        ("Mon Tue Wed Thu Fri", [1, 2, 5, 6]),
        ("Sun Mon Tue Wed Thu", [1, 4, 5, 6]),
        ("Sat Sun Mon Tue Wed", [3, 4, 5, 6]),
        ("Mon Tue Wed Thu Fri Sat", [1, 2, 3, 5]),
        ("Mon Tue Wed Thu Fri Sat Sun", [1, 2, 3, 4]),
    ],
)
def test_forecasts_go_on_over_the_datas_own_working_week(week, expected):
    days = pd.bdate_range("2021-01-01", "2021-03-31", freq="C", weekmask=week)
    sample = Sample.build(simulated(len(days), 2).set_axis(days), 1)
    assert sample.data.index.equals(days.to_period("D"))
    assert list(dates.following(sample.data.index, 4).day) == expected


def test_the_latest_working_week_counts_and_one_special_session_does_not():
    earlier = pd.bdate_range("2020-01-01", "2021-12-31", freq="C", weekmask="Sun Mon Tue Wed Thu")
    days = earlier.union(pd.bdate_range("2022-01-03", "2022-06-30")).union(["2022-06-11"])
    calendar = Sample.build(simulated(len(days), 2).set_axis(pd.to_datetime(days)), 1).data.index
    assert list(dates.following(calendar, 3).day) == [1, 4, 5]


def test_every_slice_of_trading_days_is_trading_days():
    frame = dates.in_calendar_order(WHOLE)
    for rows in (7, 12, 40):
        for first in range(len(frame) - rows):
            calendar = dates.in_calendar_order(frame[first : first + rows]).index
            assert dates.following(calendar, 10).day_of_week.max() == 4


@pytest.mark.parametrize(
    ("days", "hole"),
    [
        (DAYS.drop(DAYS[20:30]), "2021-02-02"),
        (pd.bdate_range("2021-01-04", periods=300).delete(np.s_[2::4]), "2021-01-06"),
        (pd.date_range("2021-01-01", periods=60).delete(20), "2021-01-21"),
        (pd.date_range("2021-01-01", periods=60).delete([22, 23]), "2021-01-23"),
        (pd.date_range("2021-01-01", periods=60, freq="7D").to_period("D"), "2021-01-02"),
    ],
)
def test_a_real_hole_is_named(days, hole):
    with pytest.raises(bz.DataError, match=f"no row for {hole}"):
        Sample.build(simulated(len(days), 2).set_axis(days), 1)


def test_empty_rows_for_holidays_get_their_own_remedy():
    with pytest.raises(bz.DataError, match=r"missing in 2021-01-18.*dropna"):
        Sample.build(DATA.asfreq("B"), 1)


def test_dated_exogenous_values_show_the_holidays_ahead(with_exog):
    bz.save(with_exog, "fit.nc")
    paths = bz.forecast(bz.load("fit.nc"), 3, exog=EXOG, **QUIET)
    assert printed(paths) == OVER_EASTER
    model = bz.models.diffuse(counted(DATA), 2, exog=counted(EXOG), trend="ct")
    np.testing.assert_allclose(paths, bz.forecast(draw(model, 30), 3, exog=counted(EXOG), **QUIET))
    every_day = EXOG.asfreq("D").ffill()
    working_days = ["2021-04-01", "2021-04-02", "2021-04-05"]
    assert printed(bz.forecast(with_exog, 3, exog=every_day, **QUIET)) == working_days
    with pytest.raises(bz.DataError, match="exog has no row for 2021-04-02"):
        bz.forecast(with_exog, 3, exog=EXOG.drop(EXOG["2021-04-06":"2021-04-20"].index), **QUIET)


def test_the_trend_counts_on_over_a_holiday_right_after_the_sample():
    sample = Sample.build(WHOLE[:"2021-04-01"], 1, trend="ct")
    later = pd.PeriodIndex(OVER_EASTER[1:], freq="D")
    assert list(sample.terms_on(later, sample.exog)["trend"] - len(sample.data)) == [1, 2]


def test_conditions_count_trading_days_into_the_past_and_the_future(with_exog):
    condition = bz.conditions.Average("a", "2021-03-26", "2021-04-06", 2.0)
    paths = bz.forecast(with_exog, 3, exog=EXOG, conditions=condition, **QUIET)
    past = DATA.loc["2021-03-26":, "a"]
    np.testing.assert_allclose((past.sum() + paths[:, :, :2, 0].sum("time")) / 6, 2.0)
    with pytest.raises(bz.SpecificationError, match=r"not a trading day.*04-01 and 2021-04-06"):
        bz.forecast(with_exog, 3, exog=EXOG, conditions={"a": {"2021-04-03": 1}}, **QUIET)
    with pytest.raises(bz.SpecificationError, match="in 2021-04-12 is outside"):
        bz.forecast(with_exog, 3, exog=EXOG, conditions={"a": {"2021-04-12": 1}}, **QUIET)


def test_a_ragged_edge_keeps_its_dates_over_holidays():
    data = WHOLE.loc[:"2021-04-06", ["a", "b"]].assign(b=DATA["b"])
    with pytest.warns(bz.RaggedEdgeWarning, match="forecasts start in 2021-04-01"):
        model = bz.models.diffuse(data, 1)
    paths = bz.forecast(draw(model, 20), 3, **QUIET)
    assert printed(paths) == OVER_EASTER
    np.testing.assert_allclose(paths[:, :, 1, 0], data["a"].iloc[-1])


def test_events_and_charts_join_the_history_over_days_off(with_exog):
    paths = bz.forecast(with_exog, 3, exog=EXOG, **QUIET)
    event = {"above": 0, "change": True, "history": WHOLE}
    for first, before in ((0, "2021-03-31"), (1, "2021-04-01")):
        table = bz.event_probability(paths[:, :, first:], "a", **event)
        assert table["then"].iloc[0] == (paths[:, :, first, 0] > WHOLE.loc[before, "a"]).mean()
    with pytest.raises(bz.SpecificationError, match="skip dates"):
        bz.event_probability(paths[:, :, ::2], "a", **event)
    observed, median = bz.plots.fan_chart(paths, DATA, history_periods=10).axes[0].lines
    np.testing.assert_array_equal(observed.get_ydata(), DATA["a"][-10:])
    assert median.get_ydata()[0] == DATA["a"].iloc[-1]


def test_a_pandemic_that_starts_on_a_day_off_starts_on_the_next_trading_day():
    sample = Sample.build(DATA, 1)
    elapsed = bz.innovations.Pandemic("2021-02-13").process(sample).elapsed
    assert str(sample.time[list(elapsed).index(0)]) == "2021-02-16"


def test_an_instrument_on_a_day_off_is_not_lost_silently(with_exog):
    surprises = DATA["a"].diff().dropna()
    surprises[pd.Timestamp("2021-03-14")] = 1.0
    with pytest.warns(bz.IdentificationWarning, match="days of no trade, 1 in all from 2021-03-14"):
        bz.identify(with_exog, bz.structural.Proxy(surprises, "a"), **QUIET)


@pytest.mark.parametrize("exog", [EXOG, EXOG.asfreq("D").ffill()], ids=["same days", "every day"])
def test_a_backtest_scores_trading_days_as_it_scores_counted_rows(exog):
    def run(data, exog, origin):
        models = {"var": lambda past: bz.models.diffuse(past, 1, exog=exog, trend="ct")}
        return bz.backtest(
            data, models, first_origin=origin, horizon=2, exog=exog, draws=40, **QUIET
        )

    data = WHOLE.loc[:"2021-04-07", ["a", "b"]]
    dated, plain = run(data, exog, "2021-03-31"), run(counted(data), counted(EXOG), len(DATA) - 1)
    for name in ("mean", "actual", "log_score"):
        np.testing.assert_allclose(dated[name], plain[name])
    np.testing.assert_array_equal(dated["date"][:, 0], np.array(OVER_EASTER, "M8[D]"))
