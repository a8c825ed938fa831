import numpy as np
import pytest
from scipy import stats

from bvarzoo.kernels import covariance
from bvarzoo.kernels.linalg import row_factor
from tests.helpers import assert_same_distribution

SCALE = stats.wishart(8, np.diag([0.5, 1, 2, 4])).rvs(random_state=1)
ROOT = np.linalg.cholesky(SCALE)


def test_a_draw_is_the_inverse_of_bartletts_wishart():
    (variates,) = covariance.bartlett_variates(6.5, 4, 1, np.random.default_rng(1))
    root, lower = (
        covariance.inverse_wishart_root(ROOT * [1, -1, -1, 1], variates),
        np.tril(variates),
    )
    np.testing.assert_allclose(
        root, np.linalg.cholesky(ROOT @ np.linalg.inv(lower.T @ lower) @ ROOT.T)
    )


def test_draws_follow_scipys_inverse_wishart():
    variates = covariance.bartlett_variates(5.5, 4, 20_000, np.random.default_rng(1))
    roots = np.array([covariance.inverse_wishart_root(ROOT, each) for each in variates])
    expected = stats.invwishart(5.5, SCALE).rvs(20_000, random_state=2)
    assert_same_distribution([roots @ roots.swapaxes(1, 2)], [expected])


def test_the_density_is_scipys():
    value = np.linalg.cholesky(SCALE / 3 + np.eye(4))
    expected = stats.invwishart(6.5, SCALE).logpdf(value @ value.T)
    assert covariance.inverse_wishart_log_density(value, 6.5, ROOT) == pytest.approx(expected)


@pytest.mark.parametrize("rows", [30, 2])
def test_the_residual_scale_is_that_of_the_residuals(rows):
    rng = np.random.default_rng(1)
    x, y, coefs = rng.normal(size=(rows, 9)), rng.normal(size=(rows, 4)), rng.normal(size=(4, 9))
    root = covariance.residual_scale_root(row_factor(np.c_[x, y]), coefs, SCALE)
    residuals = y - x @ coefs.T
    np.testing.assert_allclose(root @ root.T, SCALE + residuals.T @ residuals)


@pytest.mark.parametrize("size", [1, 2, 3, 4, 50])
def test_packing_is_undone(size):
    root = np.linalg.cholesky(np.eye(size) + 0.5)
    np.testing.assert_allclose(covariance.unpack_root(covariance.pack_root(root)), root)
