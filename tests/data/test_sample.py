import numpy as np
import pandas as pd
import pytest

import bvarzoo as bz
from bvarzoo.data.sample import Sample
from bvarzoo.data.univariate import is_stationary, residual_scales
from tests.helpers import regression, simulated


def test_regressors_are_lags_in_order_then_terms(data):
    sample, (x, y) = Sample.build(data, 3), regression(data, 3)
    np.testing.assert_array_equal(sample.x, x)
    np.testing.assert_array_equal(sample.y, y)
    full = Sample.build(data, 3, exog=["d"], trend="ct", seasonal=True)
    assert full.terms == ["const", "trend", "season_2", "season_3", "season_4", "d"]
    np.testing.assert_array_equal(full.x[0, 9:], [1, 4, 0, 0, 1, data["d"].iloc[3]])
    assert Sample.build(data, 1, trend="n", seasonal=True).terms[0] == "season_1"


@pytest.mark.parametrize(
    "change",
    [
        lambda data: data.to_timestamp(),
        lambda data: data.to_timestamp(how="end"),
        lambda data: data.to_timestamp().tz_localize("Asia/Tokyo"),
        lambda data: data.set_axis(data.index.astype(str)),
        lambda data: data.to_timestamp().reset_index(),
        lambda data: data.sample(frac=1, random_state=1),
        lambda data: data.astype(object),
        lambda data: data.astype("Float64"),
    ],
)
def test_frames_of_every_kind_give_one_sample(data, change):
    pd.testing.assert_frame_equal(Sample.build(change(data), 2).data, data, check_names=False)


def test_the_users_frame_can_change_afterwards(data):
    sample, first = Sample.build(data, 2), data.iloc[0, 0]
    data.iloc[0, 0] = 99
    assert sample.data.iloc[0, 0] == sample.source.iloc[0, 0] == first


def test_exog_is_matched_by_date_not_by_position(data):
    oil = simulated(120, 1, seed=3, start="1985Q1")["a"].rename("oil")
    sample = Sample.build(data, 2, exog=oil.to_timestamp()[::-1])
    np.testing.assert_array_equal(sample.x[:, -1], oil[data.index[2:]])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda oil: oil[1:], "no row for 1990Q1"),
        (lambda oil: oil.reset_index(drop=True), "has no dates"),
        (lambda oil: oil.to_numpy(), "its own dates"),
        (lambda oil: oil.rename("const"), "'const' has the name"),
        (lambda oil: oil * 0 + 3, "'oil' duplicates 'const'"),
        (lambda oil: oil * 0, "'oil' is zero throughout"),
        (lambda oil: oil.where(oil.index != "1995Q1"), "'oil' is missing in 1995Q1"),
        (lambda oil: oil.set_axis(oil.index.asfreq("M")), "same frequency"),
    ],
)
def test_bad_exog_is_named(data, make, message):
    with pytest.raises(bz.DataError, match=message):
        Sample.build(data, 2, exog=make(simulated(size=1, seed=3)["a"].rename("oil")))


def test_scales_are_residual_deviations_of_autoregressions(data):
    for lags, scale_lags in ((3, None), (3, 1)):
        x, y = regression(data[["c"]], scale_lags or lags)
        squares = np.linalg.lstsq(x, y)[1][0]
        scale = residual_scales(Sample.build(data, lags), scale_lags)[2]
        assert scale == pytest.approx(np.sqrt(squares / (len(x) - x.shape[1])))


def test_only_a_series_that_passes_all_three_tests_is_stationary():
    noise = np.random.default_rng(1).normal(size=300)
    assert is_stationary(noise)
    assert not is_stationary(noise.cumsum())
    # Both unit-root tests reject here, and KPSS alone objects.
    assert not is_stationary(noise + 0.05 * np.arange(300))


def test_of_vis_twenty_series_only_housing_starts_are_stationary(shared):
    names = "CES002 PUNEW PSM99Q A0M051 A0M224_R IPS10 A0M082 LHUR HSFR PWFSA GMDC CES275 FYFF FM1"
    names = (names + " FM2 FMRRA FMRNBA FSPCOM FYGT10 EXRUS").split()
    panel = bz.read(shared / "data/us_bgr.csv", columns=names)
    logs = panel.columns.difference(["A0M082", "LHUR", "FYFF", "FYGT10"])
    panel[logs] = np.log(panel[logs])
    assert [name for name in names if is_stationary(panel[name].to_numpy())] == ["HSFR"]
