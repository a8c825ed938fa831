"""The declared prior against its definition, written out the slow way."""

import itertools

import numpy as np
import pymc as pm
import pytest
from scipy import stats

import bvarzoo as bz
from bvarzoo.priors import DummyRows, Gamma, Minnesota, Normal
from bvarzoo.steps.blueprint import Reading
from tests.helpers import assert_mean, build, simulated

S = np.array([0.5, 1.0, 1.5, 2.0])


def prior_moments(model):
    return [
        pm.draw(parameter, mode="FAST_COMPILE")
        for name in ("lag_coefs", "exog_coefs")
        for parameter in model[name].owner.op.dist_params(model[name].owner)
    ]


def test_standard_deviations_and_means_are_the_formula(data):
    prior = Minnesota(0.3, 0.4, 1.5, {"b": 0.8}, 10, dict(zip("dcba", S[::-1], strict=True)))
    oil = 1000 * simulated(size=1, seed=5)["a"].rename("oil")
    model = bz.models.independent(
        data, 3, prior=prior, exog=oil, exogenous_block=["c"], block_tightness=0.01
    )
    mean, sd, exog_mean, exog_sd = prior_moments(model)
    for lag, i, j in itertools.product(range(1, 4), range(4), range(4)):
        relative = 1 if i == j else 0.01 if i == 2 else 0.4
        assert sd[lag - 1, i, j] == pytest.approx(0.3 * relative * S[i] / (lag**1.5 * S[j]))
    np.testing.assert_array_equal(
        mean, [np.diag([1, 0.8, 1, 1]), np.zeros((4, 4)), np.zeros((4, 4))]
    )
    np.testing.assert_allclose(exog_sd, 10 * np.outer(S, [1, 1 / oil.std()]))
    assert not exog_mean.any()


def test_the_default_own_mean_is_zero_for_differenced_series_and_auto_tests(data):
    data = data + 20
    model = bz.models.litterman(data, 1, transform={"a": "dlog", "b": "log", "c": 3})
    np.testing.assert_array_equal(np.diag(prior_moments(model)[0][0]), [0, 1, 0, 1])
    noise = np.random.default_rng(1).normal(size=(300, 2))
    model = bz.models.litterman(
        np.c_[noise[:, 0], noise[:, 1].cumsum()], 1, prior=Minnesota(own_mean="auto")
    )
    np.testing.assert_array_equal(np.diag(prior_moments(model)[0][0]), [0, 1])


def dummy_rows(data, own_mean, mu, delta):
    level = data[:2].mean().to_numpy()
    y = np.vstack([np.diag(level)[own_mean == 1] / mu, level / delta])
    return np.c_[y, y, np.r_[np.zeros(len(y) - 1), 1 / delta]], y


@pytest.mark.parametrize("name", ["normal_wishart", "independent"])
def test_dummy_rows_act_as_data_on_the_prior_without_them(data, name):
    own_mean = np.array([1, 0.5, 1, 1])
    plain = {"own_mean": own_mean, "scale": S, "exog_scale": 3}
    before = build(name, data, prior=Minnesota(**plain))
    after = build(
        name, data, prior=Minnesota(**plain, sum_of_coefficients=0.7, initial_observation=2)
    )
    assert not after.potentials
    x, y = dummy_rows(data, own_mean, 0.7, 2)
    densities = [
        m.compile_logp(m.free_RVs, jacobian=False, mode="FAST_COMPILE") for m in (before, after)
    ]
    rng, gaps = np.random.default_rng(1), []
    for _ in range(3):
        point = {k: v + 0.1 * rng.normal(size=v.shape) for k, v in before.initial_point().items()}
        cov = before.rvs_to_transforms[before["error_cov"]].backward_array(
            point["error_cov_cholesky__"]
        )
        coefs = np.hstack([*point["lag_coefs"], point["exog_coefs"]])
        errors = stats.multivariate_normal(cov=cov if name == "normal_wishart" else np.diag(S**2))
        gaps.append(
            densities[1](point) - densities[0](point) - errors.logpdf(y - x @ coefs.T).sum()
        )
    assert np.ptp(gaps) < 1e-8


def test_the_default_covariance_prior_is_centred_on_the_scales(data):
    errors = bz.innovations.Gaussian(df=12)
    model = bz.models.normal_wishart(data, 1, prior=Minnesota(scale=S), innovations=errors)
    assert_mean(
        [pm.draw(model["error_cov"], 3000, random_seed=1, mode="FAST_COMPILE")], np.diag(S**2)
    )


def test_gamma_has_its_mode_and_deviation():
    gamma = Gamma(mode=0.2, sd=0.4)
    assert (gamma.shape - 1) * gamma.scale == pytest.approx(0.2)
    assert stats.gamma(gamma.shape, scale=gamma.scale).std() == pytest.approx(0.4)


def test_one_pymc_hyperprior_serves_two_arguments_and_two_models(data):
    shared = pm.HalfNormal.dist(0.5)
    prior = Minnesota(tightness=shared, cross=shared)
    first, second = (bz.models.independent(data, 1, prior=prior) for _ in range(2))
    assert len({first["tightness"], first["cross"], second["tightness"]}) == 3
    assert np.ptp(pm.draw([first["tightness"], first["cross"]], mode="FAST_COMPILE")) > 0
    assert shared.name is None


def test_a_presample_is_left_out_of_the_likelihood(data):
    model = bz.models.normal_wishart(data, 2, prior=Minnesota(presample=10))
    np.testing.assert_array_equal(Reading(model).fixed["y"], data[10:])


@pytest.mark.parametrize(
    ("name", "prior", "message"),
    [
        ("independent", lambda: Minnesota(tightness=0), "tightness must be a positive"),
        ("independent", lambda: Minnesota(decay=-1), "decay must be"),
        ("independent", lambda: Minnesota(cross=np.nan), "cross must be"),
        ("independent", lambda: Minnesota(own_mean="Auto"), "Did you mean 'auto'"),
        ("independent", lambda: Minnesota(own_mean={"z": 1}), "names 'z'"),
        ("independent", lambda: Minnesota(scale=[1, 2]), r"shape \(4,\)"),
        ("independent", lambda: Minnesota(scale={"a": 1}), "no value for 'b'"),
        ("independent", lambda: Minnesota(scale=[1, 1, 0, 1]), "scale of 'c'"),
        ("independent", lambda: Minnesota(scale_lags=60), "scale_lags=60 needs"),
        ("independent", lambda: Minnesota(covariance_rows=1), "conjugate models only"),
        ("independent", lambda: Minnesota(tightness=pm.Normal.dist()), "cannot be negative"),
        ("independent", lambda: Minnesota(tightness=pm.Poisson.dist(1)), "continuous"),
        ("independent", lambda: Minnesota(tightness=pm.HalfNormal.dist([1, 2])), "one number"),
        ("independent", lambda: Minnesota(tightness=Gamma(mode=1, sd=0)), "sd must be"),
        ("independent", lambda: Minnesota, "prior must be one from"),
        ("independent", lambda: Normal(), "sd or cov"),
        ("independent", lambda: Normal(sd=[1, 2]), "2 lags of each variable"),
        ("independent", lambda: Normal(cov=np.ones((9, 9))), "positive definite"),
        ("independent", lambda: DummyRows(y=[[1]], x=[[1]]), r"x of shape \(rows, 9\)"),
        ("independent", lambda: DummyRows(y=np.ones(4), x=np.ones(9)), "some of the flat"),
        ("normal_wishart", lambda: Minnesota(cross=0.5), "cross must be 1"),
        ("normal_wishart", lambda: Normal(cov=np.eye(36)), "one cov for all"),
        ("hierarchical", lambda: Minnesota(), "needs a prior with a hyperprior"),
        ("litterman", lambda: Minnesota(scale="estimate"), "known variances"),
        ("diffuse", lambda: Minnesota(), "takes no prior"),
    ],
)
def test_a_prior_that_cannot_work_is_refused_by_name(data, name, prior, message):
    with pytest.raises(bz.SpecificationError, match=message):
        build(name, data, prior=prior())
