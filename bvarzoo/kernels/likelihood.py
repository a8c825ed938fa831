"""The Gaussian log density of each date's observation."""

import numpy as np

from bvarzoo._typing import Array
from bvarzoo.kernels.linalg import NO, cholesky, compiled, product


@compiled
def log_likelihood(columns: Array, coefs: Array, error_cov: Array) -> Array:
    """Log densities ``(draw, time)``, where ``columns`` is ``[X, Y].T``."""
    draws, size, regressors = coefs.shape
    width, dates = columns.shape
    densities, weights = np.empty((draws, dates)), np.empty((size, width))
    for d in range(draws):
        root = error_cov[d].copy()
        cholesky(root)
        constant = -size / 2 * np.log(2 * np.pi)
        # Forward substitution on [-coefs, I], which is cheaper than on every date's residual.
        for i in range(size):
            constant -= np.log(root[i, i])
            for r in range(regressors):
                weights[i, r] = -coefs[d, i, r]
            for j in range(size):
                weights[i, regressors + j] = 1.0 if i == j else 0.0
            for j in range(i):
                for r in range(width):
                    weights[i, r] -= root[i, j] * weights[j, r]
            for r in range(width):
                weights[i, r] /= root[i, i]
        shocks = product(weights, columns, NO, NO)
        for t in range(dates):
            densities[d, t] = constant
        for i in range(size):
            for t in range(dates):
                densities[d, t] -= shocks[i, t] ** 2 / 2
    return densities
