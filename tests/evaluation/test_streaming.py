"""Systems whose draws are too large to keep."""

import numpy as np
import pandas as pd
import pytest

import bvarzoo as bz
from tests.helpers import assert_same_distribution, build, draw


def panel(size, rows=60):
    values = np.random.default_rng(0).normal(size=(rows, size)).cumsum(axis=0)
    return pd.DataFrame(values, pd.period_range("2000-01", periods=rows, freq="M")).add_prefix("y")


@pytest.mark.parametrize("name", ["normal_wishart", "hierarchical", "independent"])
def test_paths_without_a_fit_are_those_of_a_fit(name, data):
    model = build(name, data[:70] + 20, exog=["d"], transform={"a": "dlog"})
    options = {"exog": data + 20, "units": "original"}
    ours = bz.sample_forecast(model, 3, 700, chains=2, random_seed=1, progressbar=False, **options)
    theirs = bz.forecast(draw(model, 700), 3, random_seed=2, **options)
    assert (ours.attrs, ours.coords.to_dataset().equals(theirs.coords.to_dataset())) == (
        theirs.attrs,
        True,
    )
    assert_same_distribution(ours, theirs)


def test_a_short_chain_warns(data):
    with pytest.warns(bz.ConvergenceWarning, match="effective draws"):
        bz.sample_forecast(build("hierarchical", data), 2, 20, progressbar=False)


def test_a_fit_past_the_memory_is_refused_with_its_size_and_the_remedy():
    with pytest.raises(bz.SpecificationError, match=r"would take [\d,.]+ GB.*bz\.sample_forecast"):
        bz.sample(bz.models.normal_wishart(panel(30), 13), 10**8)


def test_a_large_panel_names_its_spreads_and_goes_on_but_refuses_a_duplicate():
    data = panel(50).assign(spread=lambda d: d["y1"] - d["y2"], other=lambda d: d["y3"] - d["y2"])
    with pytest.warns(UserWarning, match="'spread', 'other': collinear"):
        model = bz.models.normal_wishart(data, 2)
    paths = bz.sample_forecast(model, 2, 20, progressbar=False)
    assert np.isfinite(paths).all()
    with pytest.raises(bz.DataError, match="'copy' duplicates 'y7'"):
        bz.models.normal_wishart(data.assign(copy=data["y7"]), 2)
