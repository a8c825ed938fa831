"""The filter and the smoothers, against one big normal distribution."""

import numpy as np
import pytest
from scipy import linalg, stats

from bvarzoo.kernels import state_space
from bvarzoo.kernels.state_space import StateSpace

DATES, COUNT = 6, 3


@pytest.fixture(params=["diagonal", "dense", "singular", "one state", "gaps and exact values"])
def system(request):
    rng, size = np.random.default_rng(1), 1 if request.param == "one state" else 4
    transition = rng.normal(0, 0.5, (1 if request.param == "diagonal" else size, size))
    first, step = rng.normal(size=(2, size, size))
    design, variance = rng.normal(size=(DATES, COUNT, size)), rng.uniform(0.2, 2, (DATES, COUNT))
    design[:, 0, 1:] = 0
    if request.param == "singular":
        step[2:] = 0
    if request.param == "gaps and exact values":
        variance[1, 1] = variance[3] = variance[-1, 0] = np.inf
        variance[2, 0] = 0
    return StateSpace(design, variance, transition, first, step)


def dense(system):
    """The states' covariance, the design and the observations' covariance; and which are seen."""
    size, seen = len(system.step_root), np.isfinite(system.variance).ravel()
    transition = system.transition if len(system.transition) > 1 else np.diag(system.transition[0])
    left = np.eye(DATES * size) - np.kron(np.eye(DATES, k=-1), transition)
    roots = linalg.block_diag(system.first_root, *[system.step_root] * (DATES - 1))
    factor, design = np.linalg.solve(left, roots), linalg.block_diag(*system.design)[seen]
    cov = factor @ factor.T
    return cov, design, design @ cov @ design.T + np.diag(system.variance.ravel()[seen]), seen


def observed(system):
    y = np.random.default_rng(2).normal(size=(DATES, COUNT))
    return np.where(np.isfinite(system.variance), y, np.nan)


def test_the_prediction_errors_give_the_likelihood(system):
    (*_, cov, seen), y, gains = dense(system), observed(system), state_space.filter_gains(system)
    errors = state_space.prediction_errors(system, gains, np.array([y, 3 * y]))
    for row, factor in zip(errors, (1, 3), strict=True):
        expected = stats.multivariate_normal.logpdf(factor * y.ravel()[seen], cov=cov)
        assert gains.log_constant - row @ row / 2 == pytest.approx(expected)


def test_a_draw_has_the_conditional_mean_and_covariance(system):
    (prior, design, cov, seen), y = dense(system), observed(system)
    gains, cut = state_space.filter_gains(system), len(prior)

    def drawn(normals):
        parts = normals[:cut].reshape(DATES, -1), normals[cut:].reshape(DATES, -1)
        return state_space.draw_states(system, gains, y, *parts).ravel()

    mean = drawn(np.zeros(cut + y.size))
    slopes = np.array([drawn(unit) - mean for unit in np.eye(cut + y.size)])
    weights = np.linalg.solve(cov, design @ prior).T
    np.testing.assert_allclose(mean, weights @ y.ravel()[seen], atol=1e-9)
    np.testing.assert_allclose(slopes.T @ slopes, prior - weights @ design @ prior, atol=1e-9)


def test_a_deletion_density_is_the_whole_over_the_rest(system):
    (*_, cov, seen), y = dense(system), observed(system)
    values, date = y.ravel()[seen], np.repeat(range(DATES), COUNT)[seen]

    def density(kept):
        return stats.multivariate_normal.logpdf(values[kept], cov=cov[np.ix_(kept, kept)])

    expected = [density(date >= 0) - density(date != t) for t in range(DATES)]
    found = state_space.deletion_densities(system, state_space.filter_gains(system), y)
    np.testing.assert_allclose(found, expected, atol=1e-9)
