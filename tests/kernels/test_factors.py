"""The banded factors, against one dense normal."""

import numpy as np
import pytest

from bvarzoo.kernels import factors

DATES, LAGS, COUNT, STATES, SERIES = 7, 2, 2, 4, 5
rng = np.random.default_rng(0)
LAG_COEFS = 0.3 * rng.normal(size=(LAGS, STATES, STATES))
INTERCEPTS = rng.normal(size=(DATES, STATES))
ROOT = np.tril(0.4 * rng.normal(size=(STATES, STATES))) + np.eye(STATES)
OBSERVED, PANEL = rng.normal(size=(LAGS + DATES, STATES - COUNT)), rng.normal(size=(DATES, SERIES))
LOADINGS = rng.normal(size=(SERIES, COUNT))
FIRST = rng.normal(size=(LAGS, COUNT))
SD = np.array([0.5, 2])
SYSTEM = factors.FactorSystem(
    *factors.whitened_var(LAG_COEFS, INTERCEPTS, ROOT, OBSERVED), LOADINGS, PANEL, FIRST, SD
)
SIZE = (LAGS + DATES) * COUNT


def errors(flat):
    """Every standardised error: the initial rows', and then each date's shocks and noise."""
    path = flat.reshape(-1, COUNT)
    states, found = np.c_[path, OBSERVED], [((path[:LAGS] - FIRST) / SD).ravel()]
    for t in range(LAGS, len(path)):
        fitted = INTERCEPTS[t - LAGS] + sum(
            LAG_COEFS[lag] @ states[t - 1 - lag] for lag in range(LAGS)
        )
        found += [np.linalg.solve(ROOT, states[t] - fitted), PANEL[t - LAGS] - LOADINGS @ path[t]]
    return np.concatenate(found)


OFFSET = errors(np.zeros(SIZE))
SLOPES = np.array([errors(unit) - OFFSET for unit in np.eye(SIZE)]).T


def test_a_draw_has_the_dense_mean_and_covariance():
    posterior = factors.posterior_of(SYSTEM)
    mean = posterior.draw(np.zeros(SIZE)).ravel()
    spread = np.array([posterior.draw(unit).ravel() - mean for unit in np.eye(SIZE)])
    np.testing.assert_allclose(mean, np.linalg.lstsq(SLOPES, -OFFSET)[0])
    np.testing.assert_allclose(spread.T @ spread, np.linalg.inv(SLOPES.T @ SLOPES), atol=1e-12)


@pytest.mark.parametrize("date", [0, 3, DATES - 1])
def test_a_dates_density_is_the_integral_with_it_over_that_without(date):
    def log_integral(rows):
        left = OFFSET[rows] + SLOPES[rows] @ np.linalg.lstsq(SLOPES[rows], -OFFSET[rows])[0]
        volume = np.linalg.slogdet(SLOPES[rows].T @ SLOPES[rows])[1]
        return -(left @ left + volume + len(rows) * np.log(2 * np.pi)) / 2

    every = np.arange(len(OFFSET))
    own = LAGS * COUNT + date * (STATES + SERIES) + np.arange(COUNT, STATES + SERIES)
    expected = log_integral(every) - log_integral(np.delete(every, own))
    assert factors.deletion_densities(SYSTEM)[date] == pytest.approx(expected)
