"""What stands in for a check that cannot apply."""

import numpy as np

import bvarzoo as bz
from tests.helpers import assert_mean, coefficient_table, draw, regression, simulated


def assert_least_squares_posterior(idata, x, y):
    """Karlsson's (9): normal-inverse-Wishart around least squares, with rows less regressors."""
    fitted = np.linalg.lstsq(x, y)[0]
    residuals = y - x @ fitted
    cov_mean = residuals.T @ residuals / (len(y) - x.shape[1] - y.shape[1] - 1)
    coefs = coefficient_table(idata.posterior)
    assert_mean(idata.posterior["error_cov"], cov_mean)
    assert_mean(coefs, fitted.T)
    variances = np.outer(np.diag(cov_mean), np.diag(np.linalg.inv(x.T @ x)))
    assert_mean((coefs - fitted.T) ** 2, variances)


def diffuse_is_least_squares(case):
    assert_least_squares_posterior(draw(case.model(), 5000), *regression(simulated(case.rows), 2))


def flat_intercept_is_stacked_least_squares(case):
    prior, data = case.arguments["prior"], simulated(case.rows)
    x, y = regression(data, 2)
    weights = np.r_[prior.scale, 2 * np.array(prior.scale)] / prior.tightness
    own_mean, level = np.array(list(prior.own_mean.values())), np.diag(data[:2].mean())[[1, 3]]
    x = np.vstack([x, np.eye(8, 9) * weights[:, None], np.c_[level, level, np.zeros(2)]])
    y = np.vstack([y, np.eye(8, 4) * weights[:, None] * own_mean, level])
    assert_least_squares_posterior(draw(case.model(), 5000), x, y)


def loose_normal_diffuse_is_diffuse(case):
    data, prior = simulated(case.rows), bz.priors.Minnesota(tightness=1e5)
    model = bz.models.independent(data, 2, prior=prior, innovations=bz.innovations.Jeffreys())
    assert_least_squares_posterior(draw(model, 5000), *regression(data, 2))
