"""Restricted draws against the formula for conditioning a normal; and the test of stability."""

import numpy as np
import pytest
from scipy import linalg, stats

from bvarzoo.kernels.linalg import row_factor
from bvarzoo.kernels.restricted import restricted_coefs, solution_space
from bvarzoo.kernels.sparse import Moments
from bvarzoo.kernels.stability import is_stable


@pytest.mark.parametrize("count", [0, 1, 5])
def test_restricted_draws_are_the_posterior_conditioned_on_the_restrictions(count):
    rng = np.random.default_rng(1)
    x, y, prior_mean = (rng.normal(size=shape) for shape in [(20, 6), (20, 3), (3, 6)])
    errors, prior = (stats.wishart(n + 3, np.eye(n)).rvs(random_state=rng) for n in (3, 18))
    weights, values = rng.normal(size=(count, 18)), rng.normal(size=count)
    weights[:, :4] = 0
    variance = linalg.inv(prior + np.kron(errors, x.T @ x))
    mean = variance @ (prior @ prior_mean.ravel() + (errors @ y.T @ x).ravel())
    gain = variance @ weights.T @ np.linalg.inv(weights @ variance @ weights.T)

    moments = Moments.of(row_factor(np.hstack([x, y])), 3)
    normal = restricted_coefs(moments, errors, prior_mean, prior, solution_space(weights, values))
    draws = normal.draw(np.eye(19, 18, k=-1).reshape(-1, 3, 6)).reshape(19, 18)
    slopes = draws[1:] - draws[0]
    np.testing.assert_allclose(draws[0], mean + gain @ (values - weights @ mean))
    np.testing.assert_allclose(slopes.T @ slopes, variance - gain @ weights @ variance, atol=1e-12)


def test_stable_systems_are_those_whose_responses_die_out():
    systems = np.random.default_rng(1).normal(0, 0.33, (300, 2, 3, 3))
    responses = [np.zeros((300, 3, 3)), np.tile(np.eye(3), (300, 1, 1))]
    for _ in range(3000):
        response = systems[:, 0] @ responses[-1] + systems[:, 1] @ responses[-2]
        responses = [responses[-1], response]
        shrink = np.maximum(np.abs(responses).max(axis=(0, 2, 3), keepdims=True) / 1e50, 1)
        responses = list(responses / shrink)
    dies_out = np.abs(responses[-1]).max(axis=(1, 2)) < 0.1
    assert 0.2 < dies_out.mean() < 0.8
    assert [is_stable(system) for system in systems] == dies_out.tolist()
    assert not is_stable(np.eye(3)[None])
