"""The path simulator that every model shares."""

import numpy as np

from bvarzoo._typing import Array
from bvarzoo.kernels.linalg import compiled


def simulate(
    lag_coefs: Array, intercepts: Array, cov_root: Array, initial: Array, shocks: Array
) -> Array:
    """Run ``y[t] = intercepts[t] + sum_l lag_coefs[t, l] @ y[t - l] + cov_root[t] @ shocks[t]``.

    A ``draw`` or ``time`` axis of length one serves every draw or date.

    Parameters
    ----------
    lag_coefs : (draw, time, lag, equation, variable)
    intercepts : (draw, time, equation)
    cov_root : (draw, time, equation, shock)
    initial : (draw, lag, variable)
        The last rows, oldest first.
    shocks : (draw, time, shock)

    Returns
    -------
    (draw, time, variable)
    """
    arrays = lag_coefs, intercepts, cov_root, initial, shocks
    return _simulate(*(np.require(array, float, ["C", "W"]) for array in arrays))


@compiled
def _simulate(
    lag_coefs: Array, intercepts: Array, cov_root: Array, initial: Array, shocks: Array
) -> Array:
    draws, horizon, _ = shocks.shape
    _, lags, size = initial.shape
    paths, rows = np.empty((draws, horizon, size)), np.empty((lags + horizon, size))
    for d in range(draws):
        for t in range(lags):
            for j in range(size):
                rows[t, j] = initial[d % len(initial), t, j]
        for t in range(horizon):
            coefs = lag_coefs[d % len(lag_coefs), t % lag_coefs.shape[1]]
            root = cov_root[d % len(cov_root), t % cov_root.shape[1]]
            intercept = intercepts[d % len(intercepts), t % intercepts.shape[1]]
            for i in range(size):
                value = intercept[i]
                for j in range(shocks.shape[2]):
                    value += root[i, j] * shocks[d, t, j]
                for lag in range(lags):
                    for j in range(size):
                        value += coefs[lag, i, j] * rows[lags + t - 1 - lag, j]
                rows[lags + t, i] = paths[d, t, i] = value
    return paths
