import json

import numpy as np
import pytest

import bvarzoo as bz
from bvarzoo.priors import Minnesota
from tests.helpers import assert_same_distribution, fit, simulated

DATA = simulated(50, 3) + 20


@pytest.fixture(scope="module")
def fits():
    return {x: fit("normal_wishart", DATA, draws=1000, prior=Minnesota(x)) for x in (0.01, 0.3)}


def pool(fits, **options):
    return bz.pool(fits, 3, random_seed=1, progressbar=False, **options)


def test_each_model_gives_whole_paths_in_its_proportion(fits):
    paths = pool(fits, weights={0.3: 3, 0.01: 1})
    assert paths.sizes == {"chain": 1, "draw": 2000, "time": 3, "variable": 3}
    assert json.loads(paths.attrs["weights"]) == {"0.01": 0.25, "0.3": 0.75}
    for (name, idata), count in zip(fits.items(), (500, 1500), strict=True):
        own = paths[:, paths["model"] == str(name)]
        assert len(np.unique(own[0, :, 0, 0])) == count
        assert_same_distribution(
            own.transpose(..., "time"), bz.forecast(idata, 3, random_seed=2).transpose(..., "time")
        )
    assert len(bz.forecast_table(paths)) == 9
    assert len(bz.plots.fan_chart(paths, DATA).axes) == 3


@pytest.mark.parametrize(
    "rule", ["marginal_likelihood", "predictive_likelihood", "stacking", "equal"]
)
def test_each_rule_takes_its_column_of_the_comparison(fits, rule, monkeypatch):
    tables = []
    monkeypatch.setattr(
        "bvarzoo.comparison.pooling.compare",
        lambda *a, **k: tables.append(bz.compare(*a, **k)) or tables[0],
    )
    weights = list(json.loads(pool(fits, weights=rule).attrs["weights"]).values())
    if rule == "equal":
        assert weights == [0.5, 0.5]
    else:
        assert ("refits" in tables[0]) == (rule != "marginal_likelihood")
        column = tables[0]["weight" if rule == "stacking" else "probability"]
        np.testing.assert_allclose(weights, column[list(fits)])


def test_other_variables_and_transforms_pool_on_what_they_share(fits):
    growth = fit("litterman", DATA[["c", "a"]], transform="dlog")
    paths = pool(fits | {"growth": growth}, weights="equal", variables=["a"], units="original")
    assert abs(paths[0, :, 0].groupby("model").mean() - DATA["a"].iloc[-1]).max() < 1
    for other, options, message in [
        (growth, {}, "different variables"),
        (growth, {"variables": ["a"]}, "units for 'a'"),
        (fit("litterman", DATA[:-1]), {}, "different dates"),
        (fits[0.3], {"weights": {0.3: 1, 0.01: 1}}, "no value for 'other'"),
        (fits[0.3], {"weights": {0.3: 1, 0.01: 1, "other": -1}}, "negative"),
        (fits[0.3], {"weights": "best"}, "weights cannot be"),
    ]:
        with pytest.raises(bz.SpecificationError, match=message):
            pool(fits | {"other": other}, **{"weights": "equal"} | options)
