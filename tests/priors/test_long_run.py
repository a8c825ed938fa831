"""The prior for the long run against its statement about loadings."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bvarzoo as bz
from bvarzoo.priors import Gamma, Minnesota
from tests.helpers import assert_mean, draw, simulated

PAIR = {"sum": {"a": 1, "b": 1}, "gap": {"b": 1, "a": -2}}


def evidence(data, **prior):
    model = bz.models.normal_wishart(data, 2, prior=Minnesota(**prior))
    return bz.log_marginal_likelihood(model).value


def test_it_multiplies_the_prior_by_a_normal_for_each_combinations_loadings(data):
    plain = {"own_mean": {"c": 0.5}, "exog_scale": 3}
    phi = {"sum": 0.3, "gap": 2.0, "d": 0.7}
    priors = Minnesota(**plain), Minnesota(**plain, long_run=PAIR, long_run_tightness=phi)
    models = [bz.models.normal_wishart(data, 2, prior=prior) for prior in priors]
    without, with_rows = (
        m.compile_logp(m.free_RVs, jacobian=False, mode="FAST_COMPILE") for m in models
    )
    h = np.array([[1, 1, 0, 0], [-2, 1, 0, 0], [0, 0, 0, 1], [0, 0, 1, 0]])
    spreads = np.array(list(phi.values())) / (h @ data[:2].mean())[:3]
    rng, gaps = np.random.default_rng(1), []
    for _ in range(3):
        start = models[0].initial_point()
        point = {key: value + 0.1 * rng.normal(size=value.shape) for key, value in start.items()}
        transform = models[0].rvs_to_transforms[models[0]["error_cov"]]
        cov = transform.backward_array(point["error_cov_cholesky__"])
        loadings = (point["lag_coefs"].sum(axis=0) - np.eye(4)) @ np.linalg.inv(h)
        expected = sum(
            stats.multivariate_normal(cov=spread**2 * cov).logpdf(column)
            for spread, column in zip(spreads, loadings.T[:3], strict=True)
        )
        gaps.append(with_rows(point) - without(point) - expected)
    assert np.ptp(gaps) < 1e-8


def test_the_identity_is_the_sum_of_coefficients(data):
    expected = evidence(data, sum_of_coefficients=0.4)
    assert evidence(data, long_run=np.eye(4), long_run_tightness=0.4) == pytest.approx(expected)
    assert evidence(data, long_run={"a": {"a": 5}}, long_run_tightness=0.4) == pytest.approx(
        expected
    )


def test_a_dict_a_table_and_a_matrix_agree_in_any_order_and_units(data):
    expected = evidence(data, long_run=PAIR)
    table = pd.DataFrame(PAIR).T.iloc[::-1, ::-1]
    assert evidence(data, long_run=table) == pytest.approx(expected)
    assert evidence(data, long_run=[[1, 1, 0, 0], [-2, 1, 0, 0]]) == pytest.approx(expected)
    rescaled = evidence(data.assign(a=data["a"] * 1e9), long_run=table.assign(a=table["a"] / 1e9))
    assert rescaled + 78 * np.log(1e9) == pytest.approx(expected)


@pytest.mark.slow
def test_the_tightnesses_have_their_posterior_by_quadrature():
    data, gamma = simulated(40, 2), Gamma(mode=1, sd=1)
    prior = Minnesota.hierarchical(long_run=PAIR, tightness=0.2)
    idata = draw(bz.models.hierarchical(data, 2, prior=prior), 2000)
    assert list(idata.posterior["combination"]) == ["sum", "gap"]
    assert "sum_of_coefficients" not in idata.posterior
    nodes, weights = np.polynomial.legendre.leggauss(12)
    grid = np.exp(0.1 + 2.4 * nodes)
    weights *= grid * stats.gamma(gamma.shape, scale=gamma.scale).pdf(grid)
    logs = np.array(
        [[evidence(data, long_run=PAIR, long_run_tightness=[i, j]) for j in grid] for i in grid]
    )
    mass = np.exp(logs - logs.max()) * np.outer(weights, weights)
    expected = [np.average(grid, weights=mass.sum(axis=axis)) for axis in (1, 0)]
    assert_mean(idata.posterior["long_run_tightness"], expected)


def test_the_mode_loosens_a_stable_gap_and_tightens_the_common_trend():
    shocks = np.random.default_rng(1).normal(size=(200, 2))
    trend = 100 + shocks[:, 0].cumsum()
    data = pd.DataFrame({"a": trend, "b": trend + 10 + shocks[:, 1]})
    prior = Minnesota.hierarchical(long_run={"sum": [1, 1], "gap": [-1, 1]})
    idata = draw(bz.models.hierarchical(data, 1, prior=prior, hyper="mode"), 2)
    common, gap = idata.posterior["long_run_tightness"].values[0, 0]
    assert gap > 2 * common


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"long_run": {"gap": {"a": 1, "b": -1}}}, "1 combination.* of 2 series"),
        ({"long_run": [[1, -1, 0, 0], [-2, 2, 0, 0]]}, "follows from the others"),
        ({"long_run": {"x": {"z": 1}}}, "names 'z'"),
        ({"long_run": {"a": 1, "b": -1}}, "dict of such dicts"),
        ({"long_run": {"x": {"a": 0}}}, "must weigh some series"),
        ({"long_run": {"x": {"a": np.nan}}}, "missing or infinite"),
        ({"long_run": {"b": {"a": 1}}}, "calls a combination 'b'"),
        ({"long_run": np.eye(3)}, r"shape \(4,\)"),
        ({"long_run": {}}, "is empty"),
        ({"long_run": True}, r"shape \(4,\)"),
        ({"long_run_tightness": 2}, "Give long_run too"),
        ({"long_run": PAIR, "long_run_tightness": {"gaps": 1}}, "Did you mean 'gap'"),
        ({"long_run": PAIR, "long_run_tightness": [1, 0, 1, 1]}, "must be a positive"),
    ],
)
def test_combinations_that_cannot_work_are_refused_by_name(data, arguments, message):
    with pytest.raises(bz.SpecificationError, match=message):
        evidence(data, **arguments)
