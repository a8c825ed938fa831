"""Coefficients under errors whose precision changes by date, one direction at a time.

A direction is a combination of the equations, such as a single one. Its draw takes in every shock
that it moves (Carriero, Chan, Clark and Marcellino 2022). Single equations mix well where the prior
dominates, and the directions of single shocks where the data do, so a sweep takes both.
"""

from typing import NamedTuple, Self

import numpy as np

from bvarzoo._typing import Array
from bvarzoo.kernels.compiling import compiled
from bvarzoo.kernels.error_laws import rotated_errors
from bvarzoo.kernels.linalg import NO, YES, cholesky, product, solve_rows, transposed
from bvarzoo.kernels.variates import normal_matrix, shuffled


class Regressors(NamedTuple):
    """The centred ``(regressor, time)`` values; the rest as in ``sparse.Moments``."""

    x: Array
    shear: Array
    const: int

    @classmethod
    def of(cls, x: Array, const: int) -> Self:
        """From ``(time, regressor)`` values."""
        is_const = np.arange(x.shape[1]) == const
        means = x.mean(axis=0) * (const >= 0) * ~is_const
        return cls((x - means).T.copy(), is_const - means, const)


@compiled
def update(
    regressors: Regressors,
    errors: Array,
    rotation: Array,
    weight: Array,
    gaps: Array,
    precision: Array,
    rng: np.random.Generator,
) -> None:
    """Redraw ``gaps`` in place, along each equation and each shock in random order.

    ``errors`` are ``(time, equation)``, and ``rotation`` and ``weight`` their ``Whitening``.
    """
    size, count = len(gaps), 2 * len(gaps) - 1
    directions, by_shock = np.zeros((count, size)), np.zeros((size, size))
    for a in range(size):
        by_shock[a, a] = 1.0
    solve_rows(rotation[-1], by_shock, NO)
    # The last shock's direction is the last equation's.
    for d, line in enumerate(shuffled(count, rng)):
        for i in range(size):
            directions[d, i] = by_shock[line - size, i] if line >= size else 1.0 * (line == i)
    rotated = product(directions, rotation.reshape(-1, size), NO, YES)
    by_date = np.empty((count, size, len(rotation)))
    for d in range(count):
        for t in range(len(rotation)):
            for a in range(size):
                by_date[d, a, t] = rotated[d, t * size + a]
    shocks, weight = rotated_errors(rotation, errors), transposed(weight)
    for a in range(size):
        for t in range(len(errors)):
            shocks[a, t] *= weight[a, t]
    normals = normal_matrix(count, gaps.shape[1], rng)
    x, shear, const = regressors
    update_directions(
        x, shear, const, shocks, weight, by_date, directions, gaps, precision, normals
    )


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
        As in ``Regressors``.
    shocks, weight : (shock, time)
        The standardised errors, and the weights of their ``Whitening``.
    rotated, directions : (direction, shock, time or 1), (direction, equation)
        Each direction after that ``Whitening``'s rotation, and before.
    gaps, precision : (equation, regressor)
        The coefficients less their prior mean, and the prior's precision; infinite is exact.
    normals : (direction, regressor)
    """
    (regressors, dates), size = x.shape, len(gaps)
    matrices, loadings = _data_precisions(x, weight, rotated), np.empty((size, dates))
    for d, direction in enumerate(directions):
        matrix, targets, change = matrices[d], np.zeros(dates), np.zeros((1, regressors))
        _set_loadings(loadings, weight, rotated[d])
        for a in range(size):
            for t in range(dates):
                targets[t] += loadings[a, t] * shocks[a, t]
        for r in range(regressors):
            total = 0.0
            for t in range(dates):
                total += targets[t] * x[r, t]
            change[0, r] = total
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
        fit = np.zeros(dates)
        for r in range(regressors):
            own_change = change[0, r]
            for t in range(dates):
                fit[t] += own_change * x[r, t]
        for a in range(size):
            for t in range(dates):
                shocks[a, t] -= fit[t] * loadings[a, t]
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
    (count, size, rotations), (regressors, dates) = rotated.shape, x.shape
    squares, loadings = (
        np.zeros((size if rotations == 1 else count, dates)),
        np.empty((size, dates)),
    )
    for g in range(len(squares)):
        if rotations > 1:
            _set_loadings(loadings, weight, rotated[g])
        for row in weight[g : g + 1] if rotations == 1 else loadings:
            for t in range(dates):
                squares[g, t] += row[t] ** 2
    crosses = _weighted_crosses(x, squares)
    if rotations == 1:
        crosses = product(np.square(rotated.reshape(count, size)), crosses, NO, NO)
    return crosses.reshape(count, regressors, regressors)


@compiled
def _weighted_crosses(x: Array, weights: Array) -> Array:
    """The flattened lower triangle of ``x @ diag(w) @ x.T``, for each row of weights.

    Four at a time share each product of two regressors, which beats BLAS on small systems.
    """
    (regressors, dates), count = x.shape, len(weights)
    crosses, last = np.zeros((count + 3, regressors**2)), count - 1
    for g in range(0, count, 4):
        first, second = weights[g], weights[min(g + 1, last)]
        third, fourth = weights[min(g + 2, last)], weights[min(g + 3, last)]
        for r in range(regressors):
            for c in range(r + 1):
                one, two, three, four, e = 0.0, 0.0, 0.0, 0.0, r * regressors + c
                for t in range(dates):
                    both = x[r, t] * x[c, t]
                    one, two = one + both * first[t], two + both * second[t]
                    three, four = three + both * third[t], four + both * fourth[t]
                crosses[g, e], crosses[g + 1, e] = one, two
                crosses[g + 2, e], crosses[g + 3, e] = three, four
    return crosses[:count]
