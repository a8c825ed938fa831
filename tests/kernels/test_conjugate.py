"""The conjugate kernel against Karlsson's equations (18) to (20)."""

import numpy as np
import pytest
from scipy import linalg, special, stats

from bvarzoo.kernels import conjugate
from bvarzoo.kernels.linalg import row_factor

SIZE, REGRESSORS, DF = 4, 9, 7.5


def update(prior, x, y):
    mean, precision, scale, df = prior
    new_precision = precision + x.T @ x
    new_mean = linalg.solve(new_precision, precision @ mean + x.T @ y)
    scale = scale + y.T @ y + mean.T @ precision @ mean - new_mean.T @ new_precision @ new_mean
    return new_mean, new_precision, scale, df + len(y)


@pytest.fixture(params=[25, 3], ids=["long", "fewer rows than regressors"])
def problem(request):
    rng = np.random.default_rng(1)
    x, y = rng.normal(size=(request.param, REGRESSORS)), rng.normal(size=(request.param, SIZE))
    prior = conjugate.KroneckerPrior(
        rng.normal(size=(SIZE, REGRESSORS)),
        rng.uniform(1, 3, REGRESSORS),
        rng.normal(size=(3, REGRESSORS + SIZE)),
        rng.uniform(1, 3, 3),
    )
    scale, cov = stats.wishart(9, np.eye(SIZE)).rvs(2, random_state=rng)
    rows = np.hsplit(prior.dummies * prior.dummy_weight[:, None], [REGRESSORS])
    before = update((prior.mean.T, np.diag(prior.weight**2), scale, DF), *rows)
    factors = conjugate.factorise(prior, np.linalg.cholesky(scale), row_factor(np.c_[x, y]))
    counts = conjugate.Counts(len(y), REGRESSORS, REGRESSORS, DF + 3, True)
    return x, y, cov, before, [factor[0] for factor in factors], counts


def test_coefficient_draws_are_the_matrix_normal(problem):
    x, y, cov, before, (_, factor), _ = problem
    mean, precision, scale, _ = update(before, x, y)
    root, units = np.linalg.cholesky(cov), np.eye(mean.size).reshape(-1, SIZE, REGRESSORS)
    centre = conjugate.draw_coefs(factor, root, 0 * units[0])
    slopes = np.array([(conjugate.draw_coefs(factor, root, z) - centre).ravel() for z in units])
    np.testing.assert_allclose(centre, mean.T, atol=1e-11)
    np.testing.assert_allclose(slopes.T @ slopes, np.kron(cov, linalg.inv(precision)), atol=1e-11)
    corner = factor[REGRESSORS:, REGRESSORS:]
    np.testing.assert_allclose(corner @ corner.T, scale, rtol=1e-10)
    expected = stats.matrix_normal(mean.T, cov, linalg.inv(precision)).logpdf(centre + 0.1)
    assert conjugate.coefs_log_density(factor, root, centre + 0.1) == pytest.approx(expected)


def test_the_marginal_likelihood_is_the_matrix_t_density(problem):
    x, y, cov, (mean, precision, scale, df), factors, counts = problem
    rows, gap, spread = len(y), y - x @ mean, np.eye(len(y)) + x @ linalg.solve(precision, x.T)
    expected = (
        special.multigammaln((df + rows) / 2, SIZE)
        - special.multigammaln(df / 2, SIZE)
        - SIZE / 2 * (rows * np.log(np.pi) + np.linalg.slogdet(spread)[1])
        + df / 2 * np.linalg.slogdet(scale)[1]
        - (df + rows) / 2 * np.linalg.slogdet(scale + gap.T @ linalg.solve(spread, gap))[1]
    )
    assert conjugate.log_marginal_likelihood(*factors, counts) == pytest.approx(expected, abs=1e-9)
    given_cov = conjugate.log_marginal_likelihood(*factors, counts, np.linalg.cholesky(cov))
    assert given_cov == pytest.approx(
        stats.matrix_normal(x @ mean, spread, cov).logpdf(y), abs=1e-9
    )
