import numpy as np
from scipy import stats

from bvarzoo.kernels import metropolis
from tests.helpers import assert_mean

MEAN, COV = np.array([1.0, -2.0]), np.array([[0.04, 0.05], [0.05, 1.0]])


def target(points):
    return np.atleast_1d(stats.multivariate_normal(MEAN, COV).logpdf(points))


def test_the_mode_and_curvature_of_a_normal_are_its_moments():
    mode = metropolis.find_mode(target, np.zeros(2), np.random.default_rng(1))
    np.testing.assert_allclose(mode, MEAN, atol=1e-5)
    np.testing.assert_allclose(metropolis.laplace_covariance(target, mode), COV, rtol=1e-6)


def test_the_proposals_density_is_that_of_its_draws():
    rng = np.random.default_rng(1)
    proposal = metropolis.tailor(target, np.zeros(2), rng)
    points, scale = proposal.draw(40_000, rng), proposal.root @ proposal.root.T
    narrow, wide = (stats.multivariate_t(proposal.centre, f * scale, 8).pdf(points) for f in (1, 9))
    np.testing.assert_allclose(proposal.log_density(points), np.log(0.9 * narrow + 0.1 * wide))
    assert_mean([np.exp(target(points) - proposal.log_density(points))], 1.0)


def test_slice_sampling_keeps_a_truncated_target():
    rng, points = np.random.default_rng(1), [np.ones(2)]

    def half_normal(x):
        return -x @ x / 2 if x[0] > 0 else -np.inf

    for _ in range(6000):
        points.append(metropolis.slice_sweep(half_normal, points[-1], np.array([3.0, 10.0]), rng))
    assert_mean([points], [np.sqrt(2 / np.pi), 0])
    assert_mean([np.square(points)], 1.0)


def test_an_elliptical_slice_keeps_a_normal_times_a_likelihood():
    rng, draws = np.random.default_rng(1), [np.zeros(2)]
    for _ in range(3000):
        noise = 2 * rng.normal(size=2)
        draws.append(
            metropolis.elliptical_slice(
                lambda x: (-np.square(x - MEAN).sum() / 2, x), draws[-1], np.ones(2), noise, rng
            )
        )
    draws, mean = np.array([draws[100:]]), (4 * MEAN + 1) / 5
    assert_mean(np.dstack([draws, (draws - mean) ** 2]), np.r_[mean, 0.8, 0.8])


def test_a_gauss_newton_move_keeps_a_target_whose_errors_are_not_linear():
    def parts(points):
        return -np.square(points[:, 1] - 0.5) / 8, np.sinh(points[:, 1:]) * [1, 0.5] - points[:, :1]

    rng, draws, prior = np.random.default_rng(1), [np.ones(2)], (np.zeros(1), 2 * np.eye(1))
    for _ in range(3000):
        draws.append(metropolis.gauss_newton_move(parts, draws[-1], np.array([1]), prior, rng))
    grid = np.c_[np.ones(2001), np.linspace(-5, 5, 2001)]
    weights = np.exp(parts(grid)[0] - np.square(parts(grid)[1]).sum(axis=1) / 2)
    assert_mean(np.array([draws])[..., 1:] ** [1, 2], np.average(grid[:, 1:] ** [1, 2], 0, weights))
