"""The asymmetric conjugate prior against Chan's (2022) regressions, one equation at a time."""

import numpy as np
import pytest
from scipy import stats

from bvarzoo.kernels import triangular
from bvarzoo.kernels.conjugate import KroneckerPrior, factorise
from bvarzoo.kernels.covariance import bartlett_variates
from bvarzoo.kernels.linalg import row_factor
from tests.helpers import assert_mean

RNG = np.random.default_rng(1)
X, Y, MEAN = (RNG.normal(size=shape) for shape in [(12, 4), (12, 3), (3, 4)])
WEIGHT, SCALE, DF = RNG.uniform(0.5, 3, (3, 4)), np.array([0.7, 1.5, 2.0]), 6


def factors():
    prior = KroneckerPrior(MEAN, WEIGHT, np.empty((0, 7)), np.empty(0))
    return factorise(prior, np.diag(SCALE), row_factor(np.c_[X, Y]))


def equations():
    """Each one's regressors, left-hand side, prior variances and degrees of freedom."""
    gaps = Y - X @ MEAN.T
    for i in range(3):
        yield np.c_[X, gaps[:, :i]], gaps[:, i], np.r_[WEIGHT[i], SCALE[:i]] ** -2, DF - 2 + i


def test_the_marginal_likelihood_is_a_product_of_student_densities():
    expected = sum(
        stats.multivariate_t(shape=(np.eye(12) + x * v @ x.T) * s**2 / df, df=df).logpdf(y)
        for (x, y, v, df), s in zip(equations(), SCALE, strict=True)
    )
    assert triangular.log_marginal_likelihood(*factors(), DF, 12) == pytest.approx(expected)


def test_draws_turn_back_into_each_equations_normal_inverse_gamma():
    rng, posterior = np.random.default_rng(2), factors()[1]
    variates = bartlett_variates(DF + 12, 3, 4000, rng), rng.normal(size=(4000, 3, 4))
    draws = [triangular.draw(posterior, *each) for each in zip(*variates, strict=True)]
    coefs, whiten = np.array([d[0] for d in draws]), np.linalg.inv([d[1] for d in draws])
    for i, (x, y, v, df) in enumerate(equations()):
        variance = np.linalg.inv(x.T @ x + np.diag(1 / v))
        mean, row = variance @ x.T @ y, whiten[:, i] / whiten[:, i, i, None]
        gaps = np.c_[np.einsum("de,der->dr", row, coefs - MEAN), -row[:, :i]] - mean
        shocks = gaps * whiten[:, i, i, None]
        assert_mean([whiten[:, i, i] ** 2], (df + 12) / (SCALE[i] ** 2 + y @ (y - x @ mean)))
        assert_mean([shocks], 0)
        assert_mean([shocks[:, None] * shocks[..., None]], variance)
