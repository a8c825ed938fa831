"""Error covariances whose prior is not inverse-Wishart, drawn a row at a time."""

import numpy as np

from bvarzoo._typing import Array
from bvarzoo.kernels.compiling import compiled
from bvarzoo.kernels.covariance import precision_of
from bvarzoo.kernels.linalg import NO, YES, cholesky, product, solve_rows


@compiled
def draw_triangular(scale_root: Array, precision: Array, gammas: Array, normals: Array) -> Array:
    """The covariance's root, where its inverse ``W`` has independent entries beforehand.

    Below the diagonal they are normal with this ``precision``. The squares of the diagonal are
    gamma, and ``precision`` holds twice their rates. ``scale_root`` is the root of the residuals'
    cross product, and ``gammas`` are standard gamma variates of the posterior's shape.
    """
    size = len(scale_root)
    cross = product(scale_root, scale_root, NO, YES)
    whiten, root = np.zeros((size, size)), np.zeros((size, size))
    for i in range(size):
        factor, row = np.empty((i + 1, i + 1)), np.empty((1, i + 1))
        for j in range(i + 1):
            for n in range(j + 1):
                factor[j, n] = cross[j, n]
            factor[j, j] += precision[i, j]
            row[0, j] = normals[i, j] if j < i else np.sqrt(2 * gammas[i])
        cholesky(factor)
        solve_rows(factor, row, YES)
        for j in range(i + 1):
            whiten[i, j] = row[0, j]
        root[i, i] = 1.0
    solve_rows(whiten, root, YES)
    return root


@compiled
def tilted_inverse_wishart(
    cov: Array,
    scale_root: Array,
    counts: Array,
    squares: Array,
    order: Array,
    chi_squares: Array,
    normals: Array,
    slack: Array,
) -> Array:
    """Move a covariance whose inverse-Wishart is tilted by normals with its diagonal as variances.

    Variance ``i`` has ``counts[i]`` of those, whose squares sum to ``squares[i]``. Redrawing
    one row from the inverse-Wishart given the rest changes just one variance, so Metropolis accepts
    it by one tilt. Each entry of ``order`` is one such try. Returns the root.
    """
    size, cov = len(cov), cov.copy()
    whiten, slope, row = np.zeros((size, size)), np.empty(size), np.empty(size)
    for i in range(size):
        whiten[i, i] = 1.0
    solve_rows(scale_root, whiten, NO)
    inverse, shocks = product(whiten, whiten, NO, YES), product(normals, whiten, NO, YES)
    for n, i in enumerate(order):
        variance = 1 / (inverse[i, i] * chi_squares[n])
        sd = np.sqrt(variance)
        for j in range(size):
            slope[j] = sd * shocks[n, j] - inverse[j, i] / inverse[i, i] * (1 + sd * shocks[n, i])
        slope[i] = 0.0
        for j in range(size):
            row[j] = 0.0
            for c in range(size):
                row[j] += cov[j, c] * slope[c]
            variance += slope[j] * row[j]
        loss = counts[i] * np.log(variance / cov[i, i]) + squares[i] * (
            1 / variance - 1 / cov[i, i]
        )
        if loss / 2 < slack[n]:
            row[i] = variance
            for j in range(size):
                cov[i, j] = cov[j, i] = row[j]
    cholesky(cov)
    return cov


@compiled
def rescale_variances(
    cov: Array,
    scale_root: Array,
    powers: Array,
    squares: Array,
    order: Array,
    gammas: Array,
    slack: Array,
) -> Array:
    """Move the same covariance by stretching one error at a time. Returns the root.

    Redrawn rows are all rejected while a variance is far from where its tilt wants it; this is not.
    ``powers`` are the degrees of freedom plus the counts, and ``gammas`` have them for shapes.
    """
    root, scale = cov.copy(), product(scale_root, scale_root, NO, YES)
    cholesky(root)
    for n, i in enumerate(order):
        precision, variance, linear = precision_of(root), 0.0, 0.0
        for j in range(len(root)):
            variance += root[i, j] ** 2
            linear += 0.0 if j == i else scale[i, j] * precision[i, j]
        # The precision's factor u has density u ** (power - 1) * exp(-square u^2 / 2 - linear u).
        square = scale[i, i] * precision[i, i] + squares[i] / variance
        mode = (np.sqrt(linear**2 + 4 * square * powers[i]) - linear) / (2 * square)
        factor = mode * gammas[n] / powers[i]
        if square * ((factor - mode) ** 2 - (1 - mode) ** 2) / 2 < slack[n]:
            for j in range(i + 1):
                root[i, j] /= factor
    return root
