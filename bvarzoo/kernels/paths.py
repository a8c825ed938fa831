"""The path simulator that every model shares."""

import numpy as np

from bvarzoo._typing import Array
from bvarzoo.kernels.compiling import compiled


def simulate(
    lag_coefs: Array,
    intercepts: Array,
    cov_root: Array,
    initial: Array,
    shocks: Array,
    overwrite: bool = False,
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
    overwrite : bool
        Whether the paths may take the shocks' memory.

    Returns
    -------
    (draw, time, variable)
    """
    given = lag_coefs, intercepts, cov_root, initial, shocks
    arrays = [np.require(array, float, ["C", "W"]) for array in given]
    shape = (*shocks.shape[:2], initial.shape[2])
    return _simulate(*arrays, arrays[4] if overwrite and shocks.shape == shape else np.empty(shape))


@compiled
def _simulate(
    lag_coefs: Array,
    intercepts: Array,
    cov_root: Array,
    initial: Array,
    shocks: Array,
    paths: Array,
) -> Array:
    draws, horizon, _ = shocks.shape
    _, lags, size = initial.shape
    width = lags * size
    # With the rows end to end, each value is one long dot product.
    rows, table = np.empty(width + horizon * size), np.empty((size, width))
    for d in range(draws):
        for t in range(lags):
            for j in range(size):
                rows[t * size + j] = initial[d % len(initial), t, j]
        own, roots = lag_coefs[d % len(lag_coefs)], cov_root[d % len(cov_root)]
        terms = intercepts[d % len(intercepts)]
        for t in range(horizon):
            for lag in range(lags if t < len(own) else 0):
                for i in range(size):
                    for j in range(size):
                        table[i, np.uint64(width - (lag + 1) * size + j)] = own[t, lag, i, j]
            first, at_root, at_term = t * size, min(t, len(roots) - 1), min(t, len(terms) - 1)
            for i in range(size):
                value = terms[at_term, i]
                for j in range(shocks.shape[2]):
                    value += roots[at_root, i, j] * shocks[d, t, j]
                for r in range(width):
                    value += table[i, r] * rows[np.uint64(first + r)]
                rows[first + width + i] = value
            for i in range(size):
                paths[d, t, i] = rows[first + width + i]
    return paths
