"""Indicators that also switch a known term, against a marginal likelihood for each choice."""

import numpy as np
import pytest
from scipy import stats

from bvarzoo.kernels import indicator_sweeps


@pytest.mark.parametrize("entry", range(4))
def test_an_indicator_turns_just_where_its_bayes_factor_says(entry):
    rng, included = np.random.default_rng(1), np.array([1, 0, 0, 1])
    x, terms, y = rng.normal(size=(9, 4)), rng.normal(size=(9, 4)), rng.normal(size=9)
    mean, precision = rng.normal(size=4), rng.uniform(0.5, 2, 4)

    def evidence(chosen):
        cov = np.eye(9) + (x * chosen / precision) @ x.T
        return stats.multivariate_normal.logpdf(y, (x * mean + terms) @ chosen, cov)

    choices = [np.where(np.arange(4) == entry, state, included) for state in (0, 1)]
    factor, rows = evidence(choices[1]) - evidence(choices[0]), np.hstack([x, terms])
    for chosen, cut in zip(choices, (factor + 1e-8, factor - 1e-8), strict=True):
        means, precisions = np.zeros((2, 8)), np.full((2, 8), np.inf)
        means[1, :4], precisions[1, :4] = mean, precision
        linear, states = (y - terms @ included)[None] @ rows, np.pad(included, (0, 4))
        system = rows.T @ rows, linear, means, precisions, states
        indicator_sweeps.integrate_out(*system)
        indicator_sweeps.turn_with_offsets(*system, np.array([entry]), np.full(4, cut))
        np.testing.assert_array_equal(states[:4], chosen)
        kept = np.flatnonzero(chosen)
        pull = x[:, kept].T @ (y - terms @ chosen) + (precision * mean)[kept]
        expected = np.linalg.solve(x[:, kept].T @ x[:, kept] + np.diag(precision[kept]), pull)
        np.testing.assert_allclose(linear[0, kept], expected)
