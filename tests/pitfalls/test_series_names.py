"""No result depends on a series' name, even if a term, dimension or coordinate has it too."""

import numpy as np
import pandas as pd
import pytest

import bvarzoo as bz
from tests.helpers import all_but, build, draw, every_model, simulated

DATA = simulated(50)


def results(name, data, **arguments):
    idata = draw(build(name, data, 2, **arguments), 10, tune=10, chains=1)
    paths = bz.forecast(idata, 2, random_seed=1, progressbar=False)
    found = [bz.forecast_table(paths), bz.irf(idata, 2), bz.historical_decomposition(idata)]
    return [*found, bz.cointegration(idata)["equilibrium_errors"]] if name == "vecm" else found


def assert_alike(name, other, **arguments):
    pairs = zip(results(name, other, **arguments), results(name, DATA, **arguments), strict=True)
    for found, expected in pairs:
        np.testing.assert_allclose(found, expected)


@pytest.mark.parametrize("name", every_model(slow=all_but("normal_wishart", "svar")))
def test_series_called_like_terms_on_trading_days_give_the_same_numbers(name):
    days = pd.bdate_range("2021-01-04", periods=52).delete([10, 48])
    other = DATA.set_axis(["const", "trend", "time", "term"], axis="columns").set_axis(days)
    if name == "svar":
        with pytest.raises(bz.DataError, match=r"'const' has the name of a term.*Rename"):
            build(name, other, trend="ct")
        other = other.rename(columns={"const": "a", "trend": "b"})
    assert_alike(name, other, trend="ct")


@pytest.mark.parametrize(
    "names", [("season_2", "variable", "chain", "draw"), ("lag", "equation", "shock", "date")]
)
def test_series_called_like_seasons_or_dimensions_give_the_same_numbers(names):
    assert_alike("diffuse", DATA.set_axis(names, axis="columns"), seasonal=True)


def test_a_series_called_like_a_term_inside_the_relations_is_refused():
    with pytest.raises(bz.DataError, match=r"'const' has the name of a term inside.*Rename"):
        build("vecm", DATA.rename(columns={"a": "const"}), inside=["const"])
