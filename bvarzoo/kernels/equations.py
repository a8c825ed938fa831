"""Coefficients under errors whose precision changes by date, one direction at a time.

A direction is a combination of the equations, such as a single one. Its draw takes in every shock
that it moves (Carriero, Chan, Clark and Marcellino 2022). Single equations mix well where the prior
dominates, and the directions of single shocks where the data do, so a sweep takes both.
"""

import numpy as np

from bvarzoo._typing import Array
from bvarzoo.kernels.linalg import NO, YES, cholesky, compiled, gram, product, solve_rows


@compiled
def update_directions(
    x: Array,
    shear: Array,
    const: int,
    shocks: Array,
    weight: Array,
    rotated: Array,
    directions: Array,
    gaps: Array,
    precision: Array,
    normals: Array,
) -> None:
    """Add ``outer(direction, change)`` to ``gaps`` for each direction; ``shocks`` follow.

    Parameters
    ----------
    x, shear, const
        The centred ``(time, regressor)`` values; the rest as in ``sparse.Moments``.
    shocks, weight : (shock, time)
        The standardised errors, and the weights of their ``Whitening``.
    rotated, directions : (direction, shock, time or 1), (direction, equation)
        Each direction after that ``Whitening``'s rotation, and before.
    gaps, precision : (equation, regressor)
        The coefficients less their prior mean, and the prior's precision; infinite is exact.
    normals : (direction, regressor)
    """
    (dates, regressors), size = x.shape, len(gaps)
    matrices, loadings = _data_precisions(x, weight, rotated), np.empty((size, dates))
    for d, direction in enumerate(directions):
        matrix, targets, change = matrices[d], np.zeros(dates), np.zeros((1, regressors))
        _set_loadings(loadings, weight, rotated[d])
        for a in range(size):
            for t in range(dates):
                targets[t] += loadings[a, t] * shocks[a, t]
        for t in range(dates):
            target = targets[t]
            for r in range(regressors):
                change[0, r] += target * x[t, r]
        own, pull = np.zeros(regressors), np.zeros(regressors)
        for i, share in enumerate(direction):
            for r in range(regressors if share else 0):
                own[r] += share**2 * precision[i, r]
                pull[r] -= share * precision[i, r] * gaps[i, r]
        for r in range(regressors):
            if const >= 0:
                change[0, r] += pull[const] * shear[r]
                for c in range(r + 1):
                    matrix[r, c] += own[const] * shear[r] * shear[c]
            if r != const:
                matrix[r, r] += own[r]
                change[0, r] += pull[r]
        for r in range(regressors):
            if own[r] == np.inf:
                for c in range(regressors):
                    matrix[r, c] = matrix[c, r] = 0.0
                matrix[r, r], change[0, r] = 1.0, 0.0
        cholesky(matrix)
        solve_rows(matrix, change, NO)
        for r in range(regressors):
            change[0, r] += normals[d, r] if own[r] < np.inf else 0.0
        solve_rows(matrix, change, YES)
        for t in range(dates):
            fit = 0.0
            for r in range(regressors):
                fit += x[t, r] * change[0, r]
            targets[t] = fit
        for a in range(size):
            for t in range(dates):
                shocks[a, t] -= targets[t] * loadings[a, t]
        intercept = 0.0
        for r in range(regressors):
            intercept += shear[r] * change[0, r]
        for i in range(size):
            for r in range(regressors):
                gaps[i, r] += direction[i] * (intercept if r == const else change[0, r])


@compiled
def _set_loadings(loadings: Array, weight: Array, rotated: Array) -> None:
    """What an error along one direction adds to each ``(shock, time)``."""
    for a, row in enumerate(rotated):
        constant = row[0]
        for t in range(weight.shape[1]):
            loadings[a, t] = weight[a, t] * constant
        for t in range(1, len(row)):
            loadings[a, t] = weight[a, t] * row[t]


@compiled
def _data_precisions(x: Array, weight: Array, rotated: Array) -> Array:
    """The likelihood's, along each direction.

    Under a constant rotation all are sums of one cross product for each shock.
    """
    (count, size, rotations), (dates, regressors) = rotated.shape, x.shape
    crosses = np.empty((size if rotations == 1 else count, regressors**2))
    rows, loadings = np.empty((dates, regressors)), np.empty((size, dates))
    for g in range(len(crosses)):
        if rotations > 1:
            _set_loadings(loadings, weight, rotated[g])
        for t in range(dates):
            total = weight[g, t] ** 2 if rotations == 1 else 0.0
            for a in range(size if rotations > 1 else 0):
                total += loadings[a, t] ** 2
            root = np.sqrt(total)
            for r in range(regressors):
                rows[t, r] = root * x[t, r]
        for e, entry in enumerate(gram(rows).reshape(-1)):
            crosses[g, e] = entry
    if rotations == 1:
        crosses = product(np.square(rotated.reshape(count, size)), crosses, NO, NO)
    return crosses.reshape(count, regressors, regressors)
