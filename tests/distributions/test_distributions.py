import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from scipy import stats

from bvarzoo.distributions.coefficients import CoefficientNormal
from bvarzoo.distributions.inverse_wishart import InverseWishart
from bvarzoo.distributions.transforms import CholeskyTransform
from tests.helpers import assert_mean

COV = stats.wishart(8, np.eye(4) / 8).rvs(random_state=1)


def evaluate(graph):
    return graph.eval(mode="FAST_COMPILE")


def test_the_inverse_wishart_density_is_scipys():
    variable = InverseWishart.dist(6.5, COV, shape=(4, 4))
    expected = stats.invwishart(6.5, COV).logpdf(COV / 2 + 0.1)
    assert evaluate(pm.logp(variable, COV / 2 + 0.1)) == pytest.approx(expected)
    assert evaluate(pm.logp(variable, -COV)) == -np.inf


def test_the_cholesky_transform_has_its_jacobian():
    transform = CholeskyTransform(4)
    packed = evaluate(transform.forward(pt.as_tensor(COV)))
    np.testing.assert_allclose(evaluate(transform.backward(pt.as_tensor(packed))), COV)
    slopes = [
        (transform.backward_array(packed + step) - transform.backward_array(packed - step)) / 2e-6
        for step in 1e-6 * np.eye(10)
    ]
    expected = np.linalg.slogdet([slope[np.tril_indices(4)] for slope in slopes])[1]
    assert evaluate(transform.log_jac_det(pt.as_tensor(packed))) == pytest.approx(expected)


def test_the_coefficient_normal_is_the_matrix_normal_over_lags():
    rng = np.random.default_rng(1)
    mean, root = rng.normal(size=(2, 4, 4)), np.triu(0.3 * rng.normal(size=(8, 8)), 1) + np.eye(8)
    variable = CoefficientNormal.dist(mean, root[None], COV, shape=mean.shape)
    across = np.linalg.inv(root.T @ root)
    value = rng.normal(size=mean.shape)
    expected = stats.matrix_normal(np.hstack(mean), COV, across).logpdf(np.hstack(value))
    assert evaluate(pm.logp(variable, value)) == pytest.approx(expected)
    gaps = pm.draw(variable, 4000, random_seed=1, mode="FAST_COMPILE") - mean
    gaps = gaps.swapaxes(1, 2).reshape(4000, 32)
    assert_mean([gaps[:, :, None] * gaps[:, None, :9]], np.kron(COV, across)[:, :9])
