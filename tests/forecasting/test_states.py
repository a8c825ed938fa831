"""Forecasts carry each state forward by its own law, held against closed forms."""

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import bvarzoo as bz
from bvarzoo.innovations import Pandemic, StochasticVolatility, StudentT
from bvarzoo.results.fit import Fit
from tests.helpers import assert_mean, build, draw, simulated
from tests.pitfalls.test_forecasts import with_parameters

DATA, STEPS = simulated(50, 2), np.arange(1, 7)[:, None]
WHITE_NOISE = {"lag_coefs": 0, "exog_coefs": 0}
COV = np.array([[4, -0.6], [-0.6, 0.25]])


def known(name, arguments, **parameters):
    idata = draw(build(name, DATA, 1, **arguments), 1, tune=2, chains=1)
    return with_parameters(idata, 20_000, **parameters)


def paths(idata, horizon=6, **options):
    return bz.forecast(idata, horizon, random_seed=1, **options).values


def moments(persistence, start, sd):
    """The mean and variance of an autoregression after each of the steps."""
    return start * persistence**STEPS, sd**2 * (persistence ** (2 * (STEPS - 1))).cumsum(axis=0)


@pytest.mark.parametrize("persistence", [None, np.array([0.5, 0.9])])
def test_log_variances_go_on_from_the_last_date_or_are_held(persistence):
    errors = StochasticVolatility(mean_reverting=persistence is not None)
    base, last, sd = np.array([1.0, -2]), np.array([1.5, -1]), np.array([0.3, 0.15])
    law = {"base_log_variance": base, "log_variance_step_sd": sd, "relations": 0.5}
    law["log_variance_drift"] = np.linspace(0, last, 49)
    law |= {} if persistence is None else {"log_variance_persistence": persistence}
    idata = known("independent", {"innovations": errors}, **WHITE_NOISE, **law)
    mean, variance = moments(np.ones(2) if persistence is None else persistence, last, sd)
    mixing = np.array([[1, 0.25], [0, 1]])
    assert_mean(paths(idata) ** 2, np.exp(base + mean + variance / 2) @ mixing)
    assert_mean(paths(idata, hold_states=True) ** 2, np.exp(base + last) @ mixing)


def test_a_common_volatility_scales_the_whole_covariance():
    law = {"base_log_variance": 0.5, "log_variance_drift": -1, "log_variance_step_sd": 0.3}
    arguments = {"innovations": StochasticVolatility(common=True)}
    drawn = paths(known("independent", arguments, error_cov=COV, **WHITE_NOISE, **law))
    expected = np.exp(-0.5 + 0.09 * STEPS / 2)[..., None] * COV
    assert_mean(drawn[..., None] * drawn[..., None, :], expected)


def test_relations_and_log_variances_take_correlated_steps_under_a_training_prior():
    arguments = {"training": 20, "innovations": StochasticVolatility(drifting_correlations=True)}
    steps = np.array([[0.09, 0.05], [0.05, 0.04]])
    law = {"log_variance_step_cov": steps, "relation_step_cov_2": 0.04, "relation_drift": 0.3}
    fit = Fit(
        known("tvp", arguments, relations=0.2, base_log_variance=0, log_variance_drift=0, **law)
    )
    mixing, sd = fit.errors.ahead(6, np.random.default_rng(1))
    relation, logs = mixing[None, :, :, 1, :1], 2 * np.log(sd)[None]
    assert_mean(relation, 0.5)
    assert_mean((relation - 0.5) ** 2, 0.04 * STEPS)
    assert_mean(logs[..., None] * logs[..., None, :], STEPS[..., None] * steps)


def test_student_errors_keep_their_tails_even_when_states_are_held():
    law = {"error_df": 3.0, "variance_factor": 50.0, "error_cov": COV}
    idata = known("independent", {"innovations": StudentT()}, **WHITE_NOISE, **law)
    for hold in (False, True):
        is_far = np.abs(paths(idata, hold_states=hold)) > 3 * np.diag(COV) ** 0.5
        assert_mean(is_far, 2 * stats.t.sf(3, 3))


def test_the_pandemic_scale_goes_on_decaying():
    law = {"pandemic_scale": np.array([3.0, 20, 9]), "pandemic_decay": 0.5, "error_cov": COV}
    idata = known("normal_wishart", {"innovations": Pandemic("2001Q3")}, **WHITE_NOISE, **law)
    assert_mean(paths(idata) ** 2, (1 + 4 * 0.5**STEPS) ** 2 * np.diag(COV))
    assert_mean(paths(idata, hold_states=True) ** 2, 25 * np.diag(COV))


@pytest.mark.parametrize(("direct", "persistence"), [(1, 1.0), (4, 1.0), (4, 0.6)])
def test_coefficients_drift_for_as_many_dates_as_the_forecast_is_ahead(direct, persistence):
    last, sd = np.linspace(-0.5, 1, 6), np.linspace(0.1, 0.6, 6)
    law = {"coef_drift": last, "coef_step_sd": sd, "error_cov": COV}
    law |= {"coef_persistence": persistence} if persistence < 1 else {}
    idata = known(
        "tvp", {"direct": direct, "mean_reverting": persistence < 1}, **WHITE_NOISE, **law
    )
    x = np.r_[DATA.iloc[-1] - DATA[:-direct].mean(), 1]
    mean, variance = (each[direct - 1].reshape(2, 3) for each in moments(persistence, last, sd))
    gaps = paths(idata, direct)[:, :, 0] - mean @ x
    assert_mean(np.dstack([gaps, gaps**2]), np.r_[0, 0, variance @ x**2 + np.diag(COV)])
    held = paths(idata, direct, hold_states=True)[:, :, 0] - last.reshape(2, 3) @ x
    assert_mean(np.dstack([held, held**2]), np.r_[0, 0, np.diag(COV)])


def test_new_breaks_come_at_the_last_regimes_rate():
    jumps, sd = np.outer([1, 2, 50], [0, 0, 1, 0, 0, -1]), np.array([0, 0, 3, 0, 0, 1])
    law = {"is_break": np.isin(range(49), [10, 30]), "coef_jumps": jumps, "coef_jump_sd": sd}
    law |= {"stay_probability": np.array([0.5, 0.5, 0.9]), "error_cov": COV}
    idata = known("breaks", {"stay": bz.priors.Beta(9e6, 1e6)}, **WHITE_NOISE, **law)
    gaps = paths(idata) - [3, -3]
    assert_mean(gaps, 0)
    assert_mean(gaps**2, np.diag(COV) + 0.1 * STEPS * [9, 1])
    assert_mean((paths(idata, hold_states=True) - [3, -3]) ** 2, np.diag(COV))


def test_on_real_data_the_volatility_is_continuous_at_the_origin_and_goes_on_drifting():
    data = bz.datasets.us_macro()[["unemployment", "rate"]][:"1981Q2"]
    idata = draw(bz.models.stochastic_volatility(data, 2), 500)
    fit, spread = Fit(idata), bz.volatility(idata).values
    roots = fit.future(np.ones((12, 1)), np.random.default_rng(1)).cov_root
    changes = np.log(np.linalg.norm(roots, axis=-1) / spread[:, :, -1].reshape(-1, 1, 2))
    assert np.median(spread[:, :, -1, 1]) > 3 * np.median(spread[:, :, 20, 1])
    assert np.abs(np.median(changes[:, 0], axis=0)).max() < 0.05
    assert (changes[:, -1].std(axis=0) > 2.5 * changes[:, 0].std(axis=0)).all()


@pytest.mark.parametrize(
    ("name", "errors"),
    [("tvp", StochasticVolatility(drifting_correlations=True)), ("breaks", StudentT())],
)
def test_a_longer_horizon_extends_the_same_paths(name, errors):
    idata = draw(build(name, DATA, 1, innovations=errors), 200, tune=5, chains=1)
    near, far = (bz.forecast(idata, horizon, random_seed=1) for horizon in (3, 9))
    xr.testing.assert_allclose(near, far[:, :, :3], rtol=1e-12)
