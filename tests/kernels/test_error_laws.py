"""Errors that change by date, against a covariance matrix for each date."""

import numpy as np
import pytest
from scipy import linalg, stats

from bvarzoo.kernels import error_laws, sparse
from bvarzoo.kernels.error_laws import Whitening
from bvarzoo.kernels.steady_state import dated_mean_system

_rng = np.random.default_rng(0)
DATES, SIZE = 9, 4
ERRORS = _rng.normal(size=(DATES, SIZE))


@pytest.fixture(params=[(1, 1), (1, SIZE), (DATES, SIZE)], ids=["common", "constant", "drifting"])
def whitening(request):
    rng, (rotations, weights) = np.random.default_rng(1), request.param
    rotation = np.tril(rng.uniform(0.5, 1.5, (rotations, SIZE, SIZE)))
    return Whitening(rotation, rng.uniform(0.3, 3, (DATES, weights)))


def precisions(whitening):
    matrices = whitening.weight[..., None] * whitening.rotation
    return matrices.swapaxes(1, 2) @ matrices


def test_the_density_and_the_terms_are_those_of_each_dates_precision(whitening):
    cov = linalg.block_diag(*np.linalg.inv(precisions(whitening)))
    expected = stats.multivariate_normal.logpdf(ERRORS.ravel(), cov=cov)
    assert whitening.log_density(ERRORS) == pytest.approx(expected)
    np.testing.assert_allclose(np.tensordot(*whitening.precision_terms(), 1), precisions(whitening))


@pytest.mark.parametrize("const", [2, -1])
def test_weighted_moments_give_generalised_least_squares(whitening, const):
    rng = np.random.default_rng(2)
    x, (weights, matrices) = (
        np.c_[rng.normal(5, 1, (DATES, 2)), np.ones(DATES)],
        whitening.precision_terms(),
    )
    moments = sparse.Moments.weighted(np.hstack([x, ERRORS]), weights, SIZE, const)
    mean, precision, coefs = rng.normal(size=(SIZE, 3)), *rng.uniform(0.5, 2, (2, SIZE, 3))
    design = np.vstack([np.kron(np.eye(SIZE), row) for row in x])
    weighted = design.T @ linalg.block_diag(*precisions(whitening))
    cov = np.linalg.inv(weighted @ design + np.diag(precision.ravel()))
    centre = cov @ (weighted @ ERRORS.ravel() + (precision * mean).ravel())
    system, hidden = (moments, matrices.reshape(-1, SIZE)), np.zeros(mean.shape, bool)
    found = sparse.posterior_log_density(*system, mean, precision, coefs, hidden)
    assert found == pytest.approx(stats.multivariate_normal.logpdf(coefs.ravel(), centre, cov))


def test_the_steady_state_is_a_regression_on_the_filtered_terms(whitening):
    rng = np.random.default_rng(2)
    table, blocks = rng.normal(size=(DATES, 3 * SIZE)), rng.normal(size=(DATES, 3, 2))
    coefs, centre, spread = (
        rng.normal(size=(SIZE, 8)),
        rng.normal(size=(2, SIZE)),
        rng.normal(size=(5, 8)),
    )

    def errors(z):
        rows = table - (blocks @ (centre + (z @ spread).reshape(2, SIZE))).reshape(DATES, -1)
        return (rows[:, 8:] - rows[:, :8] @ coefs.T).ravel()

    slopes = np.array([errors(0 * z) - errors(z) for z in np.eye(5)])
    weighted = slopes @ linalg.block_diag(*precisions(whitening))
    root, pull = dated_mean_system(table, blocks, centre, spread, coefs, whitening)
    np.testing.assert_allclose(root @ root.T, weighted @ slopes.T + np.eye(5))
    np.testing.assert_allclose(root @ pull[0], weighted @ errors(np.zeros(5)))


def test_each_relation_is_a_weighted_regression_on_the_earlier_errors():
    weight, rows = np.random.default_rng(1).uniform(0.3, 3, (DATES, SIZE)), range(1, SIZE)
    prior, pull = linalg.block_diag(*[np.eye(i) + 0.2 * i for i in rows]), np.linspace(-1, 1, 6)
    weighted = {i: ERRORS[:, :i].T * weight[:, i] ** 2 for i in rows}
    cov = np.linalg.inv(prior + linalg.block_diag(*[weighted[i] @ ERRORS[:, :i] for i in rows]))
    mean = cov @ (pull + np.hstack([weighted[i] @ ERRORS[:, i] for i in rows]))
    drawn = [error_laws.draw_relations(ERRORS, weight, prior, pull, z) for z in np.eye(7, 6)]
    np.testing.assert_allclose(drawn[6], mean)
    np.testing.assert_allclose((drawn - mean).T @ (drawn - mean), cov, atol=1e-12)


def test_the_t_density_is_scipys():
    found = error_laws.student_log_densities(np.square(ERRORS).sum(axis=1), 3.5, SIZE)
    np.testing.assert_allclose(found, stats.multivariate_t.logpdf(ERRORS, np.zeros(SIZE), df=3.5))


def test_the_pandemic_scale_is_one_then_free_then_decays():
    scales = error_laws.pandemic_scales(np.array([5.0, 9, 3]), np.array([0.5]), np.arange(-2, 6))
    np.testing.assert_allclose(scales, [1, 1, 5, 9, 3, 2, 1.5, 1.25])
