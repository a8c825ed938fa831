import itertools

import numpy as np
import pandas as pd
import pymc as pm
import pytest

import bvarzoo as bz
from bvarzoo.innovations import Gaussian, Jeffreys, Known
from bvarzoo.priors import Minnesota
from tests.helpers import build, draw, fit


def test_a_factory_declares_a_plain_pymc_model(model_name, data):
    model = build(model_name, data)
    assert isinstance(model, pm.Model)
    assert model.observed_RVs == [model["y"]]
    assert not model.potentials
    assert tuple(model.named_vars_to_dims["lag_coefs"]) == ("lag", "equation", "variable")
    terms, dims = "exog_coefs", ("equation", "term")
    if model_name == "steady_state":
        terms, dims = "steady_state", ("term", "variable")
    if model_name == "steady_state_vecm":
        terms, dims = "growth", ("term", "variable")
    assert tuple(model.named_vars_to_dims[terms]) == dims
    errors, dims = "error_cov", ("equation", "variable")
    if model_name == "stochastic_volatility":
        errors, dims = "log_variance_drift", ("time", "variable")
    assert tuple(model.named_vars_to_dims[errors]) == dims
    assert model.coords["lag"] == (1, 2)
    assert np.isfinite(model.compile_logp(mode="FAST_COMPILE")(model.initial_point()))
    graph = pm.model_to_graphviz(model).source
    assert all(f"{name} -> y" in graph for name in ("lag_coefs", terms, errors))


@pytest.mark.parametrize("name", sorted(set(bz.models.__all__) - {"diffuse"}))
def test_a_proper_prior_gives_predictive_draws(name, data, request):
    # Two are enough to show that our distributions draw under PyMC's own backend too.
    if name not in ("normal_wishart", "independent"):
        request.getfixturevalue("uncompiled")
    with build(name, data):
        prior = pm.sample_prior_predictive(20, random_seed=1)
    assert prior.prior["lag_coefs"].shape == (1, 20, 2, 4, 4)
    assert np.isfinite(prior.prior_predictive["y"]).all()


def test_a_factory_inside_another_model_leaves_that_one_alone(data):
    with pm.Model() as outer:
        bz.models.litterman(data, 1)
    assert not outer.named_vars


@pytest.mark.parametrize("name", ["litterman", "independent"])
def test_other_lags_are_exactly_zero_in_an_exogenous_block(name, data):
    prior = Minnesota(sum_of_coefficients=1, initial_observation=1)
    coefs = fit(name, data, prior=prior, exogenous_block=["d", "b"]).posterior["lag_coefs"]
    for equation, variable in itertools.product("abcd", repeat=2):
        is_zero = (coefs.sel(equation=equation, variable=variable) == 0).all()
        assert is_zero == (equation in "bd" and variable in "ac")


def test_a_labelled_covariance_is_matched_by_name(data):
    cov = data.cov()
    idata = fit("litterman", data, innovations=Known(cov.iloc[::-1, [1, 0, 3, 2]]))
    np.testing.assert_allclose(bz.reduced_form(idata)["error_cov"][0, 0], cov)


def test_the_mode_fixes_the_hyperparameters_where_the_posterior_is_highest(data):
    prior = Minnesota(tightness=bz.priors.Gamma(mode=0.2, sd=0.4))
    tightness = draw(bz.models.hierarchical(data, 2, prior=prior, hyper="mode")).posterior[
        "tightness"
    ]

    def height(value):
        fixed = bz.models.normal_wishart(data, 2, prior=Minnesota(tightness=value))
        hyperprior = pm.logp(prior.tightness.dist(), np.float64(value)).eval(mode="FAST_COMPILE")
        return bz.log_marginal_likelihood(fixed).value + hyperprior

    (mode,) = np.unique(tightness)
    assert height(mode) > max(height(0.999 * mode), height(1.001 * mode))


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("diffuse", {"lags": 0}, "lags must be a whole number"),
        ("diffuse", {"lags": 2.5}, "lags must be a whole number"),
        ("diffuse", {"lags": True}, "lags must be a whole number"),
        ("diffuse", {"lags": 10**6}, "past the limit"),
        ("litterman", {"lags": 80}, "need 81 rows"),
        ("diffuse", {"trend": "t"}, "trend cannot be 't'"),
        ("diffuse", {"seasonal": "yes"}, "True or False"),
        ("diffuse", {"exog": ["z"]}, "exog names 'z'"),
        ("hierarchical", {"hyper": "map"}, "hyper cannot be"),
        ("litterman", {"innovations": Gaussian()}, "bz.models.independent"),
        ("litterman", {"innovations": Known([1, 2])}, r"shape \(4,\)"),
        ("litterman", {"innovations": Known(pd.Series({"a": 1}))}, "must be labelled"),
        ("independent", {"innovations": Jeffreys}, "innovations must be from"),
        ("independent", {"innovations": Gaussian(df=5)}, "df must be above 5"),
        ("independent", {"innovations": Gaussian(6, np.ones((4, 4)))}, "positive definite"),
        ("independent", {"exogenous_block": ["a", "z"]}, "exogenous_block names 'z'"),
        ("independent", {"exogenous_block": list("abcd")}, "every variable"),
        ("independent", {"block_tightness": 0.1}, "needs a block"),
        ("independent", {"lags": 20, "innovations": Jeffreys()}, "need 105 rows"),
        (
            "normal_wishart",
            {"prior": Minnesota.dummy_observations(8), "trend": "ct"},
            "finite exog",
        ),
    ],
)
def test_arguments_that_cannot_work_are_refused_by_name(data, name, arguments, message):
    with pytest.raises(bz.SpecificationError, match=message):
        build(name, data, **arguments)


def test_seasons_need_dates(data):
    with pytest.raises(bz.SpecificationError, match="PeriodIndex"):
        build("diffuse", data.to_numpy(), seasonal=True)


def test_a_lagged_copy_is_named_under_a_diffuse_prior(data):
    with pytest.raises(bz.DataError, match="lag 2 of 'a'"):
        build("diffuse", data.assign(e=data["a"].shift())[1:])
