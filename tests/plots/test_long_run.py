"""The deterministic component is the VAR run forward without shocks."""

import numpy as np
import pytest

import bvarzoo as bz
from tests.helpers import build, coefficient_table, draw, fit, simulated


def run_forward(idata, data, lags):
    rows = list(data.to_numpy()[:lags])
    for date in data.index[lags:]:
        table = coefficient_table(bz.reduced_form(idata, date)).mean(axis=(0, 1))
        rows.append(table @ np.r_[np.ravel(rows[: -lags - 1 : -1]), 1, len(rows) + 1])
    return np.array(rows[lags:])


@pytest.mark.parametrize("name", ["normal_wishart", "steady_state", "tvp"])
def test_the_path_is_that_of_each_dates_mean_coefficients(name):
    data = simulated(25, 2)
    idata = draw(build(name, data, 2, trend="ct"), 5, tune=5)
    drawn = [panel.lines[1].get_ydata() for panel in bz.plots.deterministic_component(idata).axes]
    np.testing.assert_allclose(drawn, run_forward(idata, data, 2).T)


def test_fits_with_other_lags_and_column_orders_share_a_combination():
    data = simulated(25, 2).rename(columns={"a": "$x_$"})
    turned = data.iloc[3:, ::-1]
    fits = {
        "_one": fit("diffuse", data, 1, trend="ct"),
        "$two": fit("litterman", turned, 2, trend="ct"),
    }
    figure = bz.plots.deterministic_component(fits, variables={"$gap_$": {"$x_$": 1, "b": -2}})
    observed, first, second = (line.get_ydata() for line in figure.axes[0].lines)
    np.testing.assert_allclose(observed, data @ [1, -2])
    np.testing.assert_allclose(first, run_forward(fits["_one"], data, 1) @ [1, -2])
    np.testing.assert_allclose(second, run_forward(fits["$two"], turned, 2) @ [-2, 1])
    assert [text.get_text() for text in figure.legends[0].get_texts()] == ["Data", *fits]
    figure.savefig("chart.png")


def test_other_data_and_direct_regressions_are_refused(data):
    fits = {"ours": fit("diffuse", data), "theirs": fit("diffuse", 2 * data)}
    with pytest.raises(bz.SpecificationError, match="'theirs' has other data"):
        bz.plots.deterministic_component(fits)
    with pytest.raises(bz.SpecificationError, match="direct=1"):
        bz.plots.deterministic_component(fit("diffuse", data, direct=2))
