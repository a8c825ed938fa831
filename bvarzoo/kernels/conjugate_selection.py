"""Indicators of whole regressors in a conjugate model, with all else integrated out."""

import numpy as np

from bvarzoo._typing import Array
from bvarzoo.kernels.compiling import compiled
from bvarzoo.kernels.covariance import precision_of
from bvarzoo.kernels.linalg import NO, YES, product, solve_rows


@compiled
def sweep_regressors(
    posterior: Array,
    mean: Array,
    error_root: Array,
    df: float,
    precision: Array,
    included: Array,
    order: Array,
    thresholds: Array,
) -> None:
    """Redraw ``included`` in place, by rank-one updates of the posterior with this factor.

    ``precision`` is ``(2, regressor)``, for excluded and included. ``error_root`` is the root of
    the posterior scale matrix, with ``df`` degrees of freedom; or, at infinite ``df``, of the known
    covariance. A regressor is in just when its log Bayes factor exceeds its threshold.
    """
    size, regressors = mean.shape
    inverse, gaps = np.zeros((regressors, regressors)), np.empty((size, regressors))
    for r in range(regressors):
        inverse[r, r] = 1.0
    for i in range(size):
        for r in range(regressors):
            gaps[i, r] = posterior[regressors + i, r]
    solve_rows(posterior, inverse, NO)
    solve_rows(posterior, gaps, YES)
    spread, metric = product(inverse, inverse, NO, YES), precision_of(error_root)
    for i in range(size):
        for r in range(regressors):
            gaps[i, r] -= mean[i, r]

    link, pulled = np.empty(regressors), np.empty(size)
    for j in order:
        old, new = precision[included[j], j], precision[1 - included[j], j]
        stretch, distance = 1 + (new - old) * spread[j, j], 0.0
        step = (new - old) / stretch
        for i in range(size):
            pulled[i] = 0.0
            for n in range(size):
                pulled[i] += metric[i, n] * gaps[n, j]
            distance += step * gaps[i, j] * pulled[i]
        misfit = distance if df == np.inf else df * np.log1p(distance)
        gain = (size * np.log(new / (old * stretch)) - misfit) / 2
        if ((-gain if included[j] else gain) > thresholds[j]) == included[j]:
            continue
        included[j] = 1 - included[j]
        for r in range(regressors):
            link[r] = spread[j, r]
        for r in range(regressors):
            for c in range(regressors):
                spread[r, c] -= step * link[r] * link[c]
        for i in range(size):
            moved = step * gaps[i, j]
            for r in range(regressors):
                gaps[i, r] -= moved * link[r]
            for n in range(size if df < np.inf else 0):
                metric[i, n] -= step / (1 + distance) * pulled[i] * pulled[n]
