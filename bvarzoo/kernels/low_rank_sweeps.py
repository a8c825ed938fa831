"""Whole stretches of the Gibbs sampler of ``low_rank``, for one chain.

That module's functions are quick for a thousand particles, and slow for one. These give the same
draws from the same variates, which have a leading axis of sweeps.
"""

import numpy as np

from bvarzoo._typing import Array
from bvarzoo.kernels.compiling import compiled
from bvarzoo.kernels.covariance import inverse_wishart_root
from bvarzoo.kernels.linalg import (
    NO,
    YES,
    append_row,
    cholesky,
    eigen_rows,
    product,
    put,
    solve_rows,
    transposed,
)
from bvarzoo.kernels.low_rank import Partialled


@compiled
def in_space(
    data: Partialled,
    vectors: Array,
    sd: Array,
    bartlett: Array,
    loading_normals: Array,
    phantoms: Array,
    normals: Array,
    mixings: Array,
) -> tuple[Array, Array, Array]:
    """From orthonormal vectors: the covariance's roots, the effects, and the raw vectors."""
    (sweeps, rank, entries), size, scale = normals.shape, len(data.total), sd[0]
    roots, raw = np.empty_like(bartlett), np.empty_like(normals)
    effects, both, span = (
        np.empty((sweeps, size, entries)),
        np.empty((rank, entries)),
        np.empty((rank, size)),
    )
    for n in range(sweeps):
        root, pulls, fitted = _draw_pulls(data, vectors, sd, bartlett[n], loading_normals[n])
        for r in range(rank):
            for e in range(entries):
                both[r, e] = pulls[r, e] if e < size else phantoms[n, e - size, r]
        put(span, _frame(both))
        turn = product(span, span, NO, YES)
        lengths = eigen_rows(turn)
        turned = product(turn, span, NO, NO)
        vectors, noise = product(turned, fitted, NO, YES), product(turn, normals[n], NO, NO)
        for r in range(rank):
            for e in range(entries):
                reach = scale * data.sizes[e]
                precision = 1 + max(lengths[r], 0.0) * reach**2
                pull = vectors[r, e] * reach + noise[r, e] * np.sqrt(precision)
                vectors[r, e] = scale * pull / precision
        vectors = product(vectors, data.axes, NO, YES)
        put(roots[n], root)
        put(effects[n], product(product(root, turned, NO, YES), vectors, NO, NO))
        put(raw[n], product(mixings[n], _frame(product(turn, vectors, YES, NO)), NO, NO))
        vectors = _frame(raw[n].copy())
    return roots, effects, raw


@compiled
def restricted(
    data: Partialled,
    vectors: Array,
    sd: Array,
    centre: Array,
    spread: Array,
    bartlett: Array,
    loading_normals: Array,
    normals: Array,
) -> tuple[Array, Array, Array]:
    """Under ``draw_restricted``'s prior: the covariance's roots, the loadings and the vectors."""
    (free, rank, entries), sweeps, size = spread.shape, len(normals), len(data.total)
    roots, loadings = np.empty_like(bartlett), np.empty_like(loading_normals)
    drawn, slopes = np.empty((sweeps, rank, entries)), np.empty((free, entries, size))
    moves = _along_axes(data, spread.reshape(free * rank, entries)).reshape(spread.shape)
    at_centre, flat = _along_axes(data, centre), slopes.reshape(free, entries * size)
    for n in range(sweeps):
        root, pulls, gaps = _draw_pulls(data, vectors, sd, bartlett[n], loading_normals[n])
        for r in range(rank):
            for i in range(size):
                pulls[r, i] *= sd[r]
        fit = product(at_centre, pulls, YES, NO)
        for e in range(entries):
            for i in range(size):
                gaps[e, i] -= fit[e, i]
        for f in range(free):
            put(slopes[f], product(moves[f], pulls, YES, NO))
        factor = product(flat, flat, NO, YES)
        shift = product(gaps.reshape(1, entries * size), flat, NO, YES)
        for f in range(free):
            factor[f, f] += 1.0
        cholesky(factor)
        solve_rows(factor, shift, NO)
        for f in range(free):
            shift[0, f] += normals[n, f]
        solve_rows(factor, shift, YES)
        vectors = centre.copy()
        for f in range(free):
            for r in range(rank):
                for e in range(entries):
                    vectors[r, e] += shift[0, f] * spread[f, r, e]
        put(roots[n], root)
        put(loadings[n], product(root, pulls, NO, YES))
        put(drawn[n], vectors)
    return roots, loadings, drawn


@compiled
def _draw_pulls(
    data: Partialled, vectors: Array, sd: Array, bartlett: Array, normals: Array
) -> tuple[Array, Array, Array]:
    """The covariance's root; and whitened by it, by rows, the standardised loadings and ``Y``."""
    rows, size = _along_axes(data, vectors), len(data.total)
    for r in range(len(rows)):
        for e in range(rows.shape[1]):
            rows[r, e] *= sd[r]
    factor, explained = product(rows, rows, NO, YES), product(data.fitted, rows, NO, YES)
    for r in range(len(rows)):
        factor[r, r] += 1.0
    cholesky(factor)
    solve_rows(factor, explained, NO)
    scale_root = product(explained, explained, NO, YES)
    for i in range(size):
        for j in range(i + 1):
            scale_root[i, j] = data.total[i, j] - scale_root[i, j]
    cholesky(scale_root)
    root = inverse_wishart_root(scale_root, bartlett)
    loadings = product(root, normals, NO, NO)
    for i in range(size):
        for r in range(len(rows)):
            loadings[i, r] += explained[i, r]
    solve_rows(factor, loadings, YES)
    pulls, fitted = transposed(loadings), transposed(data.fitted)
    solve_rows(root, pulls, NO)
    solve_rows(root, fitted, NO)
    return root, pulls, fitted


@compiled
def _along_axes(data: Partialled, vectors: Array) -> Array:
    rows = product(vectors, data.axes, NO, NO)
    for r in range(len(rows)):
        for e, size in enumerate(data.sizes):
            rows[r, e] *= size
    return rows


@compiled
def _frame(rows: Array) -> Array:
    """The rows, made orthonormal in place."""
    for r in range(len(rows)):
        append_row(rows, r)
    return rows
