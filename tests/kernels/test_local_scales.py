"""The scales' density against SciPy's, and their chain against quadrature."""

import numpy as np
import pytest
from scipy import stats

from bvarzoo.kernels import local_scales
from tests.helpers import assert_mean

SHAPE, UNIT, SQUARES = 0.7, 0.5, np.array([0.01, 0.8, -1.0, 0.1])
#: The log density of a log ratio of local to global scale.
LAWS = {
    local_scales.HALF_CAUCHY: lambda x: stats.halfcauchy.logpdf(np.exp(x)) + x,
    local_scales.ROOT_GAMMA: lambda x: (
        stats.gamma.logpdf(np.exp(2 * x), SHAPE, 0, 1 / SHAPE) + 2 * x
    ),
    local_scales.LOG_NORMAL: lambda x: stats.norm.logpdf(x, 0, SHAPE),
}


def log_global_prior(log_global):
    return LAWS[local_scales.HALF_CAUCHY](log_global - np.log(UNIT))


def log_local_terms(law, local, log_global):
    gaps = stats.norm.logpdf(np.abs(SQUARES) ** 0.5, 0, np.exp(local))
    return LAWS[law](local - log_global) + np.where(SQUARES < 0, 0, gaps)


@pytest.mark.parametrize("law", LAWS)
def test_the_density_is_scipys(law):
    gaps = [
        local_scales.log_density(x[1:], x[0], SQUARES, law, SHAPE, np.log(UNIT))
        - log_global_prior(x[0])
        - log_local_terms(law, x[1:], x[0]).sum()
        for x in np.random.default_rng(1).normal(size=(5, 5))
    ]
    np.testing.assert_allclose(gaps, gaps[0])


@pytest.mark.parametrize("law", LAWS)
def test_the_chain_has_the_means_that_quadrature_gives(law):
    local, overall = np.linspace(-25, 20, 901)[:, None, None], np.linspace(-8, 6, 281)[:, None]
    terms = np.exp(log_local_terms(law, local, overall)) + np.finfo(float).tiny
    weights = terms.sum(axis=0).prod(axis=1) * np.exp(log_global_prior(overall[:, 0]))
    given_global = np.c_[overall, (terms * local).sum(axis=0) / terms.sum(axis=0)]

    rng, chain = np.random.default_rng(1), [np.zeros(5)]
    for _ in range(10_000):
        state = chain[-1].copy()
        state[0] = local_scales.update_scales(
            state[1:], state[0], SQUARES, law, SHAPE, np.log(UNIT), rng.permutation(3), rng
        )
        chain.append(state)
    assert_mean([chain[100:]], weights @ given_global / weights.sum())
