"""The Gaussian log density of each date's observation."""

import numpy as np

from bvarzoo._typing import Array
from bvarzoo.kernels.compiling import compiled
from bvarzoo.kernels.linalg import NO, cholesky, product

_SHOCKS_AT_ONCE = 15_000


@compiled
def log_likelihood(columns: Array, coefs: Array, error_cov: Array) -> Array:
    """Log densities ``(draw, time)``, where ``columns`` is ``[X, Y].T``."""
    draws, size, regressors = coefs.shape
    width, dates = columns.shape
    densities, weights = np.empty((draws, dates)), np.empty((draws * size, width))
    for d in range(draws):
        root, own = error_cov[d].copy(), weights[d * size : (d + 1) * size]
        cholesky(root)
        constant = -size / 2 * np.log(2 * np.pi)
        # Forward substitution on [-coefs, I], which is cheaper than on every date's residual.
        for i in range(size):
            constant -= np.log(root[i, i])
            for r in range(regressors):
                own[i, r] = -coefs[d, i, r]
            for j in range(size):
                own[i, regressors + j] = 1.0 if i == j else 0.0
            for j in range(i):
                share = root[i, j]
                for r in range(width):
                    own[i, r] -= share * own[j, r]
            share = 1 / root[i, i]
            for r in range(width):
                own[i, r] *= share
        for t in range(dates):
            densities[d, t] = constant
    # One product for several draws, whose shocks still fit in the processor's cache.
    step = _SHOCKS_AT_ONCE // (size * dates) + 1
    for first in range(0, draws, step):
        shocks = product(weights[first * size : (first + step) * size], columns, NO, NO)
        for row in range(len(shocks)):
            total = densities[first + row // size]
            for t in range(dates):
                total[t] -= shocks[row, t] ** 2 / 2
    return densities
