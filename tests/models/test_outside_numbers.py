"""Results of other packages, from the same data and priors."""

import json

import numpy as np
import pytest

import bvarzoo as bz
from bvarzoo.innovations import Gaussian
from bvarzoo.priors import Minnesota, Normal
from tests.helpers import assert_mean, coefficient_table, draw


def reference(shared, name):
    return json.loads((shared / "reference" / f"{name}.json").read_text())


@pytest.mark.parametrize("number", range(24))
def test_conjugate_marginal_likelihoods_and_means_match_r_bvar(shared, number):
    case = reference(shared, "conjugate")["cases"][number]
    prior = {"tightness": case["lambda"], "scale": np.sqrt(case["psi"])}
    if case["dummies"] != "none":
        prior |= {"sum_of_coefficients": 1, "initial_observation": 1}
    if "built-in" in case["dummies"]:
        prior["initial_mean"] = case["ybar"]
    data = bz.read(shared / "reference" / f"{case['data']}.csv")
    model = bz.models.normal_wishart(data, case["p"], prior=Minnesota(**prior))
    assert bz.log_marginal_likelihood(model).value == pytest.approx(case["log_ml"], abs=1e-6)
    posterior = draw(model, 1000).posterior
    draws = np.diagonal(posterior["lag_coefs"][:, :, 0], 0, 2, 3), posterior["exog_coefs"][..., 0]
    draws += (np.diagonal(posterior["error_cov"], 0, 2, 3),)
    means = [case[key] for key in ("own_first_lag_mean", "const_mean", "sigma_mean_diag")]
    assert_mean(np.stack(draws, axis=2), means)


def assert_summary(draws, summaries):
    """Means, standard deviations and quantiles, with the errors of both runs."""

    def stacked(key):
        return np.array([summary[key] for summary in summaries])

    mean, sd = stacked("mean"), stacked("sd")
    assert_mean(draws, mean, stacked("mcse_mean"))
    assert_mean((draws - mean) ** 2, sd**2, 2 * sd * stacked("mcse_sd"))
    quantiles, errors = stacked("quantiles"), stacked("mcse_quantiles")
    low, high = (
        (draws[..., None] < quantiles + sign * 3 * errors).mean((0, 1)) for sign in (-1, 1)
    )
    assert_mean(draws[..., None] < quantiles, stacked("probs"), (high - low) / 6)


def test_the_hierarchical_posterior_and_forecast_match_r_bvar(shared):
    expected = reference(shared, "hierarchical")
    data = bz.read(shared / "reference/us7.csv")
    prior = Minnesota.hierarchical(scale=np.sqrt(expected["psi"]), initial_mean=expected["ybar"])
    names = {"tightness": "lambda", "sum_of_coefficients": "soc", "initial_observation": "sur"}

    at_mode = draw(bz.models.hierarchical(data, 5, prior=prior, hyper="mode"), 1).posterior
    for name, theirs in names.items():
        assert at_mode[name].values[0, 0] == pytest.approx(expected["mode"][theirs], rel=1e-3)

    idata = draw(bz.models.hierarchical(data, 5, prior=prior), 10_000, log_likelihood=False)
    hyper = np.stack([idata.posterior[name] for name in names], axis=-1)
    assert_summary(hyper, [expected["hyper"][name] for name in names.values()])
    own = [
        [each[key] for each in expected["own_first_lag"].values()] for key in ("mean", "mcse_mean")
    ]
    assert_mean(np.diagonal(idata.posterior["lag_coefs"][:, :, 0], 0, 2, 3), *own)
    paths = bz.forecast(idata, 12, random_seed=2).values
    for step, summaries in expected["forecast_own_simulation"].items():
        assert_summary(paths[:, :, int(step[1:]) - 1], [summaries[name] for name in data])


@pytest.mark.parametrize("number", range(2))
def test_the_independent_posterior_matches_bvartools(shared, number):
    case = reference(shared, "independent")["cases"][number]
    model = bz.models.independent(
        bz.read(shared / "data/lutkepohl_e1.csv")[:"1978Q4"],
        2,
        transform="dlog",
        prior=Normal(sd=np.sqrt([case["lag_prior_variance"]] * 6 + [case["const_prior_variance"]])),
        innovations=Gaussian(case["nu"], case["S"]),
    )
    posterior = draw(model, 10_000).posterior
    for draws, key in (
        (coefficient_table(posterior), "coef"),
        (posterior["error_cov"].values, "Sigma"),
    ):
        mean, sd, error = (np.array(case[key][name]) for name in ("mean", "sd", "mcse"))
        assert_mean(draws, mean, error)
        assert_mean((draws - mean) ** 2, sd**2, np.sqrt(2) * sd * error)
