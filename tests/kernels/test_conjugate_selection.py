"""The rank-one sweep against matrix-t and matrix-normal densities, made afresh each time."""

import numpy as np
import pytest

from bvarzoo.kernels.conjugate import KroneckerPrior, factorise
from bvarzoo.kernels.conjugate_selection import sweep_regressors
from bvarzoo.kernels.linalg import row_factor


@pytest.mark.parametrize("df", [20.0, np.inf])
@pytest.mark.parametrize("seed", range(3))
def test_each_indicator_turns_at_its_dense_bayes_factor(seed, df):
    rng = np.random.default_rng(seed)
    x, y, mean = (rng.normal(size=shape) for shape in [(14, 7), (14, 3), (3, 7)])
    root, gap = np.tril(rng.uniform(0.5, 1, (3, 3))), y - x @ mean.T
    precision = np.outer([400, 1], rng.uniform(0.5, 2, 7))

    def log_evidence(included):
        rows = np.eye(14) + x / np.choose(included, precision) @ x.T
        squares, scale = gap.T @ np.linalg.solve(rows, gap), root @ root.T
        known = np.trace(np.linalg.solve(scale, squares))
        misfit = known if df == np.inf else df * np.linalg.slogdet(scale + squares)[1]
        return -(3 * np.linalg.slogdet(rows)[1] + misfit) / 2

    included, order, thresholds = rng.integers(2, size=7), rng.permutation(7), np.empty(7)
    expected = included.copy()
    for j in order:
        out, within = (log_evidence(np.where(np.arange(7) == j, s, expected)) for s in (0, 1))
        expected[j] = rng.integers(2)
        thresholds[j] = within - out + (-1e-7 if expected[j] else 1e-7)

    prior = KroneckerPrior(
        mean, np.choose(included, precision) ** 0.5, np.empty((0, 10)), np.empty(0)
    )
    factor = factorise(prior, root, row_factor(np.c_[x, y]))[1][0]
    errors = root if df == np.inf else factor[7:, 7:].copy()
    sweep_regressors(factor, mean, errors, df, precision, included, order, thresholds)
    np.testing.assert_array_equal(included, expected)
