"""The steady-state kernels against Villani's (2009) Appendix A, on the data themselves."""

import numpy as np
import pytest
from scipy import linalg, stats

from bvarzoo.kernels import steady_state
from bvarzoo.kernels.linalg import row_factor
from bvarzoo.kernels.near_kronecker import NearKroneckerConditional
from tests.kernels.test_independent import LAGS, SIZE, make_prior

ROWS, TIME = 25, np.arange(25 + LAGS)
TERMS = {
    "constant": [TIME**0],
    "trend": [TIME**0, TIME],
    "regime": [TIME**0, TIME, TIME < 10],
    "seasons": [TIME**0, *(season == TIME % 4 for season in range(3))],
}


def blocks(values):
    """``(time, block, column)``: lags 1 to p, and then the present."""
    return np.stack([values[LAGS - lag : ROWS + LAGS - lag] for lag in (1, 2, 0)], axis=1)


@pytest.fixture(params=TERMS.values(), ids=TERMS)
def system(request):
    rng, terms = np.random.default_rng(1), np.array(request.param, float).T
    series, mean = 5 + rng.normal(size=(len(TIME), SIZE)), rng.normal(size=(terms.shape[1], SIZE))
    return rng, terms, series, mean, stats.wishart(9, np.eye(SIZE)).rvs(random_state=rng)


def test_the_factor_is_that_of_the_data_less_their_mean(system):
    _, terms, series, mean, _ = system
    directions, loadings = steady_state.term_directions(blocks(terms))
    columns = row_factor(np.hstack([directions, blocks(series).reshape(ROWS, -1)]))
    factor = steady_state.factor_around(columns, loadings, mean)
    rows = blocks(series - terms @ mean).reshape(ROWS, -1)
    np.testing.assert_allclose(factor @ factor.T, rows.T @ rows, atol=1e-8)


def test_the_means_conditional_is_villanis(system):
    rng, terms, series, centre, cov = system
    coefs, spread = 0.2 * rng.normal(size=(SIZE, LAGS * SIZE)), rng.normal(size=(centre.size,) * 2)
    filters = np.stack([-coefs[:, :SIZE], -coefs[:, SIZE:], np.eye(SIZE)])
    slopes = np.einsum("tbd,biv->tidv", blocks(terms), filters).reshape(ROWS, SIZE, -1)
    filtered, prior = (
        np.einsum("tbv,biv->ti", blocks(series), filters),
        linalg.inv(spread.T @ spread),
    )
    variance = linalg.inv(prior + np.einsum("tia,ij,tjb->ab", slopes, linalg.inv(cov), slopes))
    pull = prior @ centre.ravel() + np.einsum("tia,ij,tj->a", slopes, linalg.inv(cov), filtered)

    directions, loadings = steady_state.term_directions(blocks(terms))
    columns = row_factor(np.hstack([directions, blocks(series).reshape(ROWS, -1)]))
    found = steady_state.mean_system(
        columns, loadings, centre, spread, coefs, np.linalg.cholesky(cov)
    )
    units = np.eye(centre.size + 1, centre.size, k=-1)[:, None]
    draws = np.array([steady_state.draw_mean(*found, centre, spread, z).ravel() for z in units])
    np.testing.assert_allclose(draws[0], variance @ pull, atol=1e-7)
    np.testing.assert_allclose(
        (draws[1:] - draws[0]).T @ (draws[1:] - draws[0]), variance, atol=1e-8
    )


@pytest.mark.parametrize("kind", ["kronecker", "minnesota", "zeros", "tight block"])
def test_tied_intercepts_give_the_regression_on_the_data_less_their_mean(system, kind):
    rng, terms, series, mean, cov = system
    directions, loadings = steady_state.term_directions(blocks(terms))
    prior, lagged = make_prior(kind, rng), LAGS * SIZE
    padded = {
        name: np.pad(getattr(prior, name)[:, :lagged], [(0, 0), (0, directions.shape[1])])
        for name in ("mean", "weight", "free")
    }
    width = lagged + directions.shape[1] + SIZE
    prior = prior._replace(**padded, dummies=np.zeros((0, width)), dummy_weight=np.zeros(0))
    x, y = np.hsplit(blocks(series).reshape(ROWS, -1), [lagged])
    normal = NearKroneckerConditional(prior, row_factor(np.hstack([x, directions, y]))).given(
        np.linalg.cholesky(cov), steady_state.mean_ties(loadings, mean)
    )

    x, y = np.hsplit(blocks(series - terms @ mean).reshape(ROWS, -1), [lagged])
    weight, centre, free = (a[:, :lagged].ravel() for a in (prior.weight, prior.mean, prior.free))
    precision = np.diag(weight**2) + np.kron(linalg.inv(cov), x.T @ x)
    variance = linalg.inv(precision[np.ix_(free, free)])
    expected = variance @ (weight**2 * centre + linalg.solve(cov, y.T @ x).ravel())[free]
    units = np.eye(prior.mean.size + 1, prior.mean.size, k=-1).reshape(-1, *prior.mean.shape)
    draws, sd = normal.draw(units)[:, prior.free], np.sqrt(np.diag(variance))
    slopes = (draws[1:] - draws[0]) / sd
    np.testing.assert_allclose((draws[0] - expected) / sd, 0, atol=1e-7)
    np.testing.assert_allclose(slopes.T @ slopes, variance / np.outer(sd, sd), atol=1e-7)
