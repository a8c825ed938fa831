"""A VAR around a mean: ``y[t] - mean' d[t]`` follows a VAR without terms.

The terms at lags 1, ..., p and 0 span few directions: one, for a constant. ``columns`` is a factor
of the cross product of ``[Q, X, Y]``, where ``Q`` is an orthonormal basis of those directions, and
``loadings[block]`` is ``(direction, term)``, so that the terms of each block are ``Q @ loadings``.
"""

import numpy as np

from bvarzoo._typing import Array
from bvarzoo.kernels.compiling import compiled
from bvarzoo.kernels.error_laws import Whitening
from bvarzoo.kernels.linalg import NO, YES, cholesky, product, solve_rows


def term_directions(terms: Array) -> tuple[Array, Array]:
    """``Q`` and ``loadings``, from ``(time, block, term)`` values."""
    flat = terms.reshape(len(terms), -1)
    lengths = np.linalg.norm(flat, axis=0)
    directions, sizes, _ = np.linalg.svd(flat / (lengths + (lengths == 0)), full_matrices=False)
    directions = directions[:, : max(np.count_nonzero(sizes > 1e-12), 1)]
    return directions, np.ascontiguousarray(np.einsum("tq,tbd->bqd", directions, terms))


@compiled
def mean_ties(loadings: Array, mean: Array) -> tuple[Array, Array]:
    """``weights`` and ``targets``: a regression on ``[X, Q]`` has this mean if it meets them."""
    (blocks, directions, terms), size = loadings.shape, mean.shape[1]
    lagged = (blocks - 1) * size
    means = product(loadings.reshape(-1, terms), mean, NO, NO)
    weights, targets = np.zeros((directions, lagged + directions)), np.empty((size, directions))
    for q in range(directions):
        weights[q, lagged + q] = 1.0
        for v in range(size):
            targets[v, q] = means[(blocks - 1) * directions + q, v]
            for b in range(blocks - 1):
                weights[q, b * size + v] = means[b * directions + q, v]
    return weights, targets


@compiled
def factor_around(columns: Array, loadings: Array, mean: Array) -> Array:
    """A factor of the cross product of ``[X, Y]`` less a ``(term, variable)`` mean."""
    (blocks, directions, terms), size = loadings.shape, mean.shape[1]
    factor = columns[directions:].copy()
    for b in range(blocks):
        for q in range(directions):
            for t in range(terms):
                for v in range(size):
                    factor[b * size + v, q] -= columns[q, q] * loadings[b, q, t] * mean[t, v]
    return factor


@compiled
def mean_system(
    columns: Array, loadings: Array, centre: Array, spread: Array, coefs: Array, cov_root: Array
) -> tuple[Array, Array]:
    """The posterior of ``z``, where the mean is ``centre + z @ spread`` and ``z`` standard normal.

    Returns the precision's root ``L``, and ``L.T`` times the posterior mean.
    """
    (blocks, directions, terms), size = loadings.shape, len(coefs)
    weights = np.zeros((blocks * size, size))
    for i in range(size):
        for r in range(coefs.shape[1]):
            weights[r, i] = -coefs[i, r]
        weights[coefs.shape[1] + i, i] = 1.0
    solve_rows(cov_root, weights, NO)
    shocks = product(factor_around(columns, loadings, centre), weights, YES, NO)[:directions]
    slopes = np.zeros((terms * size, directions * size))
    for b in range(blocks):
        for q in range(directions):
            for t in range(terms):
                loading = columns[q, q] * loadings[b, q, t]
                for v in range(size):
                    for i in range(size):
                        slopes[t * size + v, q * size + i] += loading * weights[b * size + v, i]
    slopes = product(spread, slopes, NO, NO)
    root = product(slopes, slopes, NO, YES)
    for z in range(len(root)):
        root[z, z] += 1.0
    cholesky(root)
    pull = product(shocks.reshape(1, -1), slopes, NO, YES)
    solve_rows(root, pull, NO)
    return root, pull


def dated_mean_system(
    table: Array, blocks: Array, centre: Array, spread: Array, coefs: Array, whitening: Whitening
) -> tuple[Array, Array]:
    """The same under changing errors, from ``[X, Y]`` and the ``(time, block, term)`` terms."""
    weights = np.vstack([-coefs.T, np.eye(len(coefs))])
    shocks = whitening.shocks((table - (blocks @ centre).reshape(table.shape)) @ weights)
    by_entry = blocks.transpose(2, 0, 1) @ weights.reshape(blocks.shape[1], -1)
    by_entry = by_entry.reshape(*by_entry.shape[:2], len(coefs), -1).swapaxes(1, 2)
    slopes = spread @ whitening.shocks(by_entry).reshape(centre.size, -1)
    root, pull = slopes @ slopes.T + np.eye(len(slopes)), shocks.reshape(1, -1) @ slopes.T
    cholesky(root)
    solve_rows(root, pull, NO)
    return root, pull


@compiled
def draw_mean(root: Array, pull: Array, centre: Array, spread: Array, normals: Array) -> Array:
    """A draw from ``mean_system``'s posterior; ``normals`` is one row, and is overwritten."""
    for z in range(len(root)):
        normals[0, z] += pull[0, z]
    solve_rows(root, normals, YES)
    mean = product(normals, spread, NO, NO).reshape(centre.shape)
    for t in range(len(mean)):
        for v in range(mean.shape[1]):
            mean[t, v] += centre[t, v]
    return mean
