"""The mixture is a proposal, and the exact likelihood decides."""

import numpy as np
import pytest
from scipy import stats

from bvarzoo.kernels import volatility
from bvarzoo.kernels.step_sizes import HALF_NORMAL, Law, Path
from bvarzoo.kernels.volatility import MEANS, SHARES, VARIANCES, Mixture
from tests.helpers import assert_mean


def mixture_density(x):
    return stats.norm.pdf(np.asarray(x)[..., None], MEANS, VARIANCES**0.5) @ SHARES


def test_the_mixture_is_close_to_the_log_of_a_chi_square():
    x = np.linspace(-15, 4, 400)
    assert SHARES.sum() == pytest.approx(1)
    assert np.abs(mixture_density(x) - stats.chi2.pdf(np.exp(x), 1) * np.exp(x)).max() < 1e-3


def test_the_quick_exponential_has_eleven_digits():
    x = np.linspace(-100, 100, 1001)
    np.testing.assert_allclose([volatility.decay(each) for each in x], np.exp(-x), rtol=1e-11)


@pytest.mark.parametrize("states", [1, 3])
def test_the_weight_is_the_exact_likelihood_over_the_mixtures(states):
    rng = np.random.default_rng(1)
    shocks = rng.standard_t(3, (3, 400))
    mixture, gaps = Mixture(shocks**2, np.log(shocks**2), np.empty((10, 1200))), []
    for _ in range(2):
        unused = np.eye(states), np.ones(1), np.eye(states)
        path = Path(rng.normal(size=states), rng.normal(size=(400, states)), *unused)
        logs = (path.base + path.drift).T
        exact = stats.norm.logpdf(shocks, 0, np.exp(logs / 2)).sum()
        expected = exact - np.log(mixture_density(mixture.logs - logs)).sum()
        gaps.append(volatility.log_weight(mixture, path) - expected)
    assert gaps[0] == pytest.approx(gaps[1], abs=1e-6)


@pytest.mark.parametrize("shocks", [[0.0, 0.5], [14.0], [0.4, -2, 1, 9]])
def test_the_posterior_is_exact_even_where_the_mixture_is_poor(shocks):
    """With zeros and with outliers, one date's log variance still matches quadrature."""
    squares, grid = np.square(shocks)[None, :, None], np.linspace(-6, 8, 2001)
    likelihood = stats.norm.pdf(np.c_[shocks], 0, np.exp(grid / 2)).prod(axis=0)
    weights = likelihood * stats.norm.pdf(grid, 0, np.hypot(0.3, 0.4))
    ones, law = np.ones((1, 1, 1)), Law(HALF_NORMAL, 0.0, 1.0, 1.0, True, False, False)
    path = Path(np.zeros((1, 1)), 0 * ones, 0.3 * ones, np.ones((1, 1)), ones)
    rng, draws = np.random.default_rng(1), []
    for _ in range(8200):
        volatility.update_each(squares, np.zeros(1), 0.4**-2, path, law, 9, rng)
        draws.append(path.base.item() + path.drift.item())
    expected = np.average([grid, grid**2], axis=1, weights=weights)
    assert_mean(np.array([draws[200:]])[..., None] ** [1, 2], expected)
