"""The normal distribution of future values, given one draw of a VAR's parameters."""

import numpy as np

from bvarzoo._typing import Array
from bvarzoo.kernels.compiling import compiled
from bvarzoo.kernels.linalg import NO, cholesky, solve_rows


def shock_loadings(
    lag_coefs: Array, cov_root: Array, readout: Array, filters: Array, step: int
) -> Array:
    """How ``sum_d filters[:, d] * (readout @ y[step - d])`` depends on the shocks ``d`` before.

    The parameters are shaped as for ``simulate``, and ``readout`` is ``(draw, column, variable)``.
    Returns ``(draw, d, column, shock)``.
    """
    arrays = lag_coefs, cov_root, filters, readout
    return _shock_loadings(*(np.require(array, float, ["C", "W"]) for array in arrays), int(step))


@compiled
def _shock_loadings(
    lag_coefs: Array, cov_root: Array, filters: Array, readout: Array, step: int
) -> Array:
    draws, (lags, size), shocks = len(lag_coefs), lag_coefs.shape[2:4], cov_root.shape[3]
    loadings = np.zeros((draws, step + 1, len(filters), shocks))
    for n in range(draws):
        for c in range(len(filters)):
            # Backwards through the dates, each row's weight passes on to the rows that made it.
            weights = np.zeros((step + 1, size))
            for d in range(step + 1):
                t, r = (step - d) % lag_coefs.shape[1], (step - d) % cov_root.shape[1]
                for i in range(size):
                    weight = weights[d, i] + filters[c, d] * readout[n % len(readout), c, i]
                    for s in range(shocks):
                        loadings[n, d, c, s] += weight * cov_root[n % len(cov_root), r, i, s]
                    for lag in range(min(lags, step - d)):
                        for j in range(size):
                            weights[d + 1 + lag, j] += weight * lag_coefs[n, t, lag, i, j]
    return loadings


@compiled
def normal_log_densities(gaps: Array, covariances: Array) -> Array:
    """Of ``(draw, entry)`` gaps from the means, under ``(draw, entry, entry)`` covariances."""
    draws, size = gaps.shape
    densities = np.full(draws, -size / 2 * np.log(2 * np.pi))
    for n in range(draws):
        root, shocks = covariances[n].copy(), gaps[n : n + 1].copy()
        cholesky(root)
        solve_rows(root, shocks, NO)
        for i in range(size):
            densities[n] -= np.log(root[i, i]) + shocks[0, i] ** 2 / 2
        # Rounding leaves no root only where a draw has exploded, and there the density is nil.
        if np.isnan(densities[n]):
            densities[n] = -np.inf
    return densities
