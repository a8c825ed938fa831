from functools import partial

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytest
import xarray as xr
from scipy import stats

import bvarzoo as bz
from bvarzoo.evaluation import draws
from bvarzoo.innovations import Known
from bvarzoo.priors import Minnesota, Normal, TargetFit
from tests.closed_forms import frozen, predictive
from tests.helpers import build, regression, simulated, z_limit

DATA = simulated(50, 3) + 20
FORECASTS = ["mean", "median", "sd", "plug_in", "quantiles"]


def run(factories, data=DATA, **options):
    defaults = {"first_origin": "2001Q3", "horizon": 2, "draws": 100, "random_seed": 1}
    factories = factories if isinstance(factories, dict) else {"var": factories}
    return bz.backtest(data, factories, progressbar=False, **defaults | options)


def over_seeds(factory, names, count=24, first_seed=0, **options):
    """One origin's results under many seeds, as ``(1, seed, entry)``."""
    options |= {"first_origin": "2001Q3", "last_origin": "2001Q3"}
    runs = [run(factory, random_seed=first_seed + seed, **options) for seed in range(count)]
    return np.array([[np.hstack([each[name].values.ravel() for name in names]) for each in runs]])


def assert_seeds_centre_on(found, expected, expected_error=0.0):
    """The runs are independent, and few enough to need Student's limit."""
    count = found.shape[1]
    error = np.hypot(found[0].std(axis=0, ddof=1) / count**0.5, expected_error)
    limit = stats.t.isf(stats.norm.sf(z_limit(found.size / count)), count - 1)
    np.testing.assert_array_less(np.abs(found[0].mean(axis=0) - expected), limit * error + 1e-9)


@pytest.mark.parametrize(("window", "first"), [(None, 0), (20, 27)])
def test_an_origin_is_the_last_date_seen_and_the_window_counts_the_lags(window, first):
    seen = []
    results = run(lambda past: seen.append(past.index) or frozen(past), window=window)
    assert seen[1].equals(DATA.index[first:47])
    assert [len(index) for index in seen[1:]] == ([20] * 3 if window else [47, 48, 49])
    assert results["log_score"].dims == ("model", "origin", "horizon", "variable")
    assert results["origin"][0] == np.datetime64("2001-07")
    assert results["date"][0, 1] == np.datetime64("2002-01")
    np.testing.assert_array_equal(results["actual"][0, 0], DATA[47:49])
    assert results["log_score"][0, -1, 1].isnull().all()
    assert results[FORECASTS].to_dataarray("name").notnull().all()
    assert results["converged"].all()


def test_scores_of_a_known_normal_are_its_closed_forms():
    cov, slopes = np.diag([4.0, 0.01, 1]) + 0.09, 0.5 * np.eye(3) + 0.2 * np.eye(3, k=1)
    prior = Normal(np.c_[slopes, [5, 6, 10]], sd=1e-12)
    factory = partial(bz.models.normal_wishart, lags=1, prior=prior, innovations=Known(cov))
    means = [one := slopes @ DATA.iloc[46] + [5, 6, 10], slopes @ one + [5, 6, 10]]
    covs, actual = np.array([cov, cov + slopes @ cov @ slopes.T]), DATA[47:49].to_numpy()
    sd = np.sqrt(np.diagonal(covs, 0, 1, 2))
    z, found = (actual - means) / sd, run(factory).isel(model=0, origin=0)
    joint = [
        stats.multivariate_normal(*each).logpdf(y)
        for *each, y in zip(means, covs, actual, strict=True)
    ]
    density = stats.norm.logpdf(z) - np.log(sd)
    exact = {
        "mean": means,
        "plug_in": means,
        "sd": sd,
        "pit": stats.norm.cdf(z),
        "joint_log_score": joint,
    }
    for name, value in (exact | {"log_score": density, "gaussian_log_score": density}).items():
        np.testing.assert_allclose(found[name], value, atol=1e-6, err_msg=name)

    crps = sd * (z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - np.pi**-0.5)
    errors = np.einsum(
        "hij,nhj->nhi",
        np.linalg.cholesky(covs),
        np.random.default_rng(0).normal(size=(10**6, 2, 3)),
    )
    energy = (
        np.linalg.norm(means + errors - actual, axis=-1) - np.linalg.norm(errors, axis=-1) / 2**0.5
    )
    expected = np.r_[crps.ravel(), np.ravel(means), energy.mean(axis=0)]
    error = np.r_[np.zeros(12), energy.std(axis=0) / 1000]
    assert_seeds_centre_on(
        over_seeds(factory, ["crps", "median", "energy_score"], draws=2000), expected, error
    )


def test_one_step_ahead_a_conjugate_model_scores_as_its_student_density():
    x, y = regression(DATA - 20, 2)
    parts = [predictive(x[:45], y[:45], x[45], c) for c in ([0], [1], [2], [0, 1, 2])]
    densities = [
        part.logpdf(y[45, c]) for part, c in zip(parts, [[0], [1], [2], [0, 1, 2]], strict=True)
    ]
    found = over_seeds(
        frozen, ["log_score", "joint_log_score", "mean"], data=DATA - 20, horizon=1, draws=2000
    )
    assert_seeds_centre_on(found, np.r_[densities, parts[3].loc])


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("normal_wishart", {"trend": "ct", "transform": "dlog"}),
        pytest.param(
            "hierarchical",
            {"prior": Minnesota(bz.priors.Gamma(mode=0.2, sd=0.4))},
            marks=pytest.mark.slow,
        ),
        pytest.param("asymmetric", {"prior": Minnesota(), "direct": 2}, marks=pytest.mark.slow),
    ],
)
def test_the_fast_path_compiles_nothing_and_agrees_with_the_ordinary_one(
    name, arguments, monkeypatch
):
    factory, names = partial(build, name, **arguments), ["mean", "sd", "log_score", "crps"]
    compiler = type(pytensor.function([], [], mode="FAST_COMPILE").maker)
    with monkeypatch.context() as patched:
        patched.setattr(compiler, "__init__", None)
        patched.setattr(pm, "sample", None)
        patched.setattr(draws, "fit_quietly", None)
        fast = over_seeds(factory, names, 12, draws=400)
    monkeypatch.setattr(draws, "conjugate_step", lambda reading: None)
    ordinary = over_seeds(factory, names, 12, first_seed=100, draws=400)
    assert np.isfinite(fast).mean() == 1 / arguments.get("direct", 1)
    assert_seeds_centre_on(np.nan_to_num(fast - ordinary), 0)


def test_data_after_an_origin_change_nothing_that_was_forecast_from_it(model_name):
    prior = {
        "hierarchical": Minnesota.hierarchical(own_mean="auto"),
        "normal_wishart": Minnesota(TargetFit("a")),
    }
    factory = partial(
        build, model_name, lags=1, transform={"a": "dlog", "b": "gap"}, prior=prior.get(model_name)
    )
    changed = pd.concat([DATA[:47], DATA[47:] * [-3, 5, 1e3]])
    options = {"last_origin": "2001Q3", "tune": 10, "draws": 20, "units": "original"}
    before, after = (run(factory, data, **options) for data in (DATA, changed))
    assert (before["error"] == "").all()
    assert before["log_score"].notnull().all()
    xr.testing.assert_identical(before[FORECASTS], after[FORECASTS])
    assert (before["log_score"] != after["log_score"]).all()


def test_models_in_logs_and_in_growth_rates_score_alike_in_original_units():
    factories = {
        code: partial(
            bz.models.litterman, lags=1, prior=Minnesota(1e-9, scale=2), trend="n", transform=code
        )
        for code in ("log", "dlog")
    }
    results, last = run(factories, units="original"), DATA.to_numpy()[46]
    expected = stats.lognorm(0.02 * np.sqrt([[1], [2]]), scale=last).logpdf(DATA[47:49])
    np.testing.assert_allclose(results["log_score"][:, 0], [expected] * 2, atol=1e-3)
    np.testing.assert_allclose(results["actual"][:, 0], [DATA[47:49]] * 2)
    with pytest.raises(bz.SpecificationError, match="different units"):
        bz.score_table(run(factories))


def test_the_benchmarks_are_no_change_the_mean_change_and_least_squares():
    b, past = bz.benchmarks, DATA[:47]
    factories = {"walk": b.random_walk, "drift": b.drift, "ar": partial(b.autoregression, lags=2)}
    ar = [
        np.r_[past[n].iloc[-1], past[n].iloc[-2], 1] @ np.linalg.lstsq(*regression(past[[n]], 2))[0]
        for n in past
    ]
    expected = np.r_[past.iloc[-1], past.iloc[-1] + past.diff().mean(), np.ravel(ar)]
    found = over_seeds(factories, ["mean"], 12, horizon=1, draws=400)
    assert_seeds_centre_on(found, expected, 1e-6)


def test_models_of_other_variables_share_one_result():
    factories = {"all": frozen, "few": lambda past: bz.models.litterman(past[["c", "a"]], 1)}
    results = run(factories)
    assert results["mean"].sel(model="few").isnull().all(["origin", "horizon"]).values.tolist() == [
        0,
        1,
        0,
    ]
    np.testing.assert_array_equal(results["actual"][1, 0, 0, ::2], DATA.iloc[47, ::2])
    with pytest.raises(bz.SpecificationError, match="different variables"):
        bz.score_table(results, "joint_log_score")
    assert (
        bz.score_table(run(factories, variables=["c", "a"]), "joint_log_score")
        .notna()
        .all(axis=None)
    )


def test_future_exogenous_values_are_used_only_where_they_are_declared_known():
    factory = partial(bz.models.normal_wishart, lags=1, exog=["c"])
    with pytest.raises(bz.DataError, match="Pass exog="):
        run(factory)
    base, moved = (run(factory, last_origin="2001Q3", exog=DATA + shift) for shift in (0, 1))
    assert (base["mean"] != moved["mean"]).all()


def test_a_failing_origin_is_reported_and_loses_nothing_else():
    with pytest.warns(bz.ComparisonWarning, match=r"1 of 3 fits failed.*2001Q3: ZeroDivisionError"):
        results = run(lambda past: frozen(past, lags=2 + 0 // (len(past) - 47)))
    assert results["mean"][0, 0].isnull().all()
    assert results["converged"].values.tolist() == [[False, True, True]]
    xr.testing.assert_equal(results["mean"][:, 1:], run(frozen)["mean"][:, 1:])


def test_each_origin_says_whether_its_chains_converged():
    factory = partial(build, "independent", lags=1)
    with pytest.warns(bz.ConvergenceWarning, match="3 for 'var'"):
        assert not run(factory)["converged"].any()
    results = run(factory, draws=4000, last_origin="2001Q3")
    assert results["converged"].item()
    assert 400 < results["ess"].item() <= 4000


def test_data_without_dates_count_their_origins():
    results = run(frozen, DATA.reset_index(drop=True), first_origin=47)
    assert results["date"].values.tolist() == [[48, 49], [49, 50]]


@pytest.mark.parametrize(
    ("factories", "options", "message"),
    [
        (lambda past: frozen(DATA), {}, "built a model that ends in 2002Q2"),
        (lambda past: frozen(100 * np.log(past)), {}, "'a' is not the data's column"),
        (lambda past: past, {}, "Expected a model"),
        (partial(frozen, direct=3), {}, "past the horizon"),
        (partial(frozen, transform=7), {"units": "original"}, "code 7"),
        ({"var": "hierarchical"}, {}, "functions from data to a model"),
        (frozen, {"first_origin": "2030Q1"}, "first_origin"),
        (frozen, {"last_origin": "1995Q1"}, "after the last origin"),
        (frozen, {"window": 48}, "there are 47"),
        (frozen, {"horizon": 0}, "horizon must be"),
        (frozen, {"variables": ["z"]}, "variables names 'z'"),
        (frozen, {"n_jobs": 0}, "n_jobs cannot be 0"),
        (frozen, {"client": "here"}, "dask.distributed.Client"),
        (frozen, {"draws": 10**12}, "would take"),
    ],
)
def test_a_backtest_that_cannot_work_is_refused_before_it_starts(factories, options, message):
    with pytest.raises(bz.SpecificationError, match=message):
        run(factories, **options)
