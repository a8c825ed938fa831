"""The charts of what changes over time show the fit's own numbers."""

import numpy as np
import pytest

import bvarzoo as bz
from tests.helpers import draw, simulated


@pytest.fixture(scope="module")
def idata():
    data, errors = (
        simulated(40, 2).rename(columns={"a": "$x_$"}),
        bz.innovations.StochasticVolatility(),
    )
    return draw(
        bz.models.breaks(data, 2, innovations=errors, stay=bz.priors.Beta(20, 1)), 40, tune=20
    )


def test_volatility_paths_draw_each_series_median(idata):
    figure = bz.plots.volatility_paths(idata, variables=["b", "$x_$"])
    expected = bz.volatility(idata).median(["chain", "draw"]).values[:, ::-1]
    np.testing.assert_allclose([panel.lines[0].get_ydata() for panel in figure.axes], expected.T)
    figure.savefig("chart.png")


def test_coefficient_paths_draw_the_reduced_form_at_each_date(idata):
    figure = bz.plots.coefficient_paths(idata, "b", regressors=["$x_$[-2]", "const"])
    form = bz.reduced_form(idata, "1995Q3").median(["chain", "draw"]).sel(equation="b")
    expected = form["lag_coefs"].sel(lag=2, variable="$x_$"), form["exog_coefs"][0]
    np.testing.assert_allclose([panel.lines[0].get_ydata()[20] for panel in figure.axes], expected)
    assert len(bz.plots.coefficient_paths(idata).axes) == 5
    figure.savefig("chart.png")
    with pytest.raises(bz.SpecificationError, match=r"Did you mean 'b\[-1\]'"):
        bz.plots.coefficient_paths(idata, regressors=["b[1]"])


def test_break_probabilities_are_the_indicators_means(idata, data):
    by_date, by_count = bz.plots.break_probabilities(idata).axes
    is_break = idata.posterior["is_break"]
    heights = [ends[1, 1] for ends in by_date.collections[0].get_segments()]
    np.testing.assert_allclose(heights, is_break.mean(["chain", "draw"]))
    assert by_count.patches[1].get_height() == (is_break.sum("time") == 1).mean()
    with pytest.raises(bz.SpecificationError, match=r"bz\.models\.breaks"):
        bz.plots.break_probabilities(draw(bz.models.litterman(data, 1), 2))
