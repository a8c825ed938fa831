import numpy as np
import pandas as pd
import pytest

import bvarzoo as bz
from bvarzoo.data.sample import Sample
from bvarzoo.data.transforms import TRANSFORMS
from tests.helpers import simulated

X = simulated(30, 1)["a"] + 10
DEFINITIONS = {
    "level": X,
    "log": 100 * np.log(X),
    "diff": X.diff(),
    "dlog": 100 * np.log(X).diff(),
    "dlog_annual": 400 * np.log(X).diff(),
    "gap": X - X.ewm(alpha=0.2, adjust=False).mean(),
    1: X,
    2: X.diff(),
    3: X.diff().diff(),
    4: np.log(X),
    5: np.log(X).diff(),
    6: np.log(X).diff().diff(),
    7: X.pct_change().diff(),
}


@pytest.mark.parametrize("code", TRANSFORMS)
def test_each_transform_is_its_definition(code):
    sample = Sample.build(X, 1, transform={"a": code})
    pd.testing.assert_series_equal(
        sample.data["a"], DEFINITIONS[code].dropna(), check_names=False, atol=1e-12
    )


@pytest.mark.parametrize("code", TRANSFORMS)
def test_the_true_future_turns_back_into_itself(code):
    future = DEFINITIONS[code].to_numpy()[None, 20:]
    np.testing.assert_allclose(
        TRANSFORMS[code].invert(future, X.to_numpy()[:20], X.index)[0], X[20:]
    )


def test_all_columns_start_where_the_most_differenced_one_does(data):
    sample = Sample.build(data + 20, 2, transform={"b": "6", "c": "diff"})
    assert sample.data.index[0] == data.index[2]
    np.testing.assert_array_equal(sample.data["a"], data["a"][2:] + 20)


def test_monthly_growth_is_annualized_by_twelve():
    monthly = X.set_axis(pd.period_range("2000-01", periods=30, freq="M"))
    growth = Sample.build(monthly, 1, transform="dlog_annual").data["a"]
    np.testing.assert_allclose(growth, 12 * DEFINITIONS["dlog"].dropna())


@pytest.mark.parametrize(
    ("transform", "message"),
    [
        ({"a": "logs"}, "Did you mean 'log'"),
        ({"z": "log"}, "names 'z'"),
        ({"a": 8}, "cannot be 8"),
        (["log"], "must be a dict"),
        ({"a": "log"}, r"'a' is -[\d.]+ in \d{4}Q\d"),
    ],
)
def test_a_bad_transform_is_named(data, transform, message):
    with pytest.raises((bz.DataError, bz.SpecificationError), match=message):
        Sample.build(data, 1, transform=transform)
